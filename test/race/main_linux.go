// Command race times whole transfers by rlncast and by other multicast tools,
// which it finds on the PATH. scripts/benchmark builds and runs it.
package main

import (
	"context"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/rlncast/rlncast/internal/text/keyfile"
	"github.com/rlncast/rlncast/pkg/units"
)

// allNames are the benchmarks, in the order in which they run if none is named.
var allNames = []string{
	"peers", "uneven", "images", "updates", "tcp", "key", "memory", "predicted", "oneway", "reach", "signed",
}

func main() {
	runs := flag.Int("runs", 5, "runs of each tool, of which the median counts")
	flag.Parse()
	if err := run(max(*runs, 1), flag.Args()); err != nil {
		fmt.Fprintln(os.Stderr, "race:", err)
		os.Exit(1)
	}
}

func run(runs int, names []string) error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()

	// The files stay in memory, so that no disk sets the pace.
	dir, err := os.MkdirTemp("/dev/shm", "rlncast-race-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)

	key := filepath.Join(dir, keyName)
	if err := keyfile.Create(key); err != nil {
		return err
	}

	if len(names) == 0 {
		names = allNames
	}
	all := benchmarks(key)
	for _, name := range names {
		if table := ownTables[name]; table != nil {
			if err := table(ctx, dir, runs); err != nil {
				return err
			}
			continue
		}
		if all[name] == nil {
			return fmt.Errorf("no benchmark %q: there are %s", name, strings.Join(allNames, ", "))
		}
		for _, c := range all[name] {
			if err := c.run(ctx, dir, runs); err != nil {
				return err
			}
		}
	}
	return nil
}

// ownTables are the benchmarks that print a table of their own kind, by name.
var ownTables = map[string]func(ctx context.Context, dir string, runs int) error{
	"predicted": besideForecasts,
	"oneway":    oneWay,
	"reach":     reach,
	"signed":    signed,
}

// These are the scenarios with a shaped link that several tables share.
var (
	gigabit   = scenario{link: units.Gbit, receivers: 3, size: 128 * units.MiB}
	lossy     = scenario{link: units.Gbit, receivers: 3, loss: 0.1, size: 128 * units.MiB}
	crowded   = scenario{link: 100 * units.Mbit, receivers: 16, loss: 0.1, size: 16 * units.MiB}
	veryLossy = scenario{link: 100 * units.Mbit, receivers: 8, loss: 0.3, size: 16 * units.MiB}
)

// benchmarks returns the tables of docs/performance.md, by name.
func benchmarks(keyFile string) map[string][]comparison {
	alone := []tool{rlncast("rlncast")}
	keyed := []tool{rlncast("rlncast"), rlncast("rlncast, key", "--key-file", keyFile)}
	peers := []tool{
		findingTheRate(rlncast("rlncast")),
		udpcast("udpcast"),
		udpcast("udpcast, FEC", "--fec", "8x32/128"),
		uftp(),
	}

	return map[string][]comparison{
		"peers": {
			{gigabit, peers},
			{lossy, peers},
			{crowded, peers},
			{veryLossy, peers},
			{scenario{receivers: 3, size: 256 * units.MiB}, peers},
		},
		"uneven":  unevenNetworks(),
		"images":  images(),
		"updates": updates(),
		"tcp":     besideTCP(),
		"key": {
			{gigabit, keyed},
			{lossy, keyed},
		},
		"memory": append([]comparison{
			{scenario{link: 2 * units.Gbit, receivers: 1, loss: 0.1, size: 512 * units.MiB}, alone},
			{scenario{link: 2 * units.Gbit, receivers: 1, loss: 0.1, size: 5 * units.GiB}, alone},
		}, largeImages()...),
	}
}
