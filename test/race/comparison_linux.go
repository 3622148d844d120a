package main

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/rlncast/rlncast/internal/lab/lan"
	"github.com/rlncast/rlncast/internal/text/format"
	"github.com/rlncast/rlncast/pkg/units"
)

// No tool can carry more of the file in a frame than a full UDP datagram holds.
const (
	frameBytes    = 1514 // This is an MTU of 1,500 and the Ethernet header.
	datagramBytes = 1472 // This is the MTU less the headers of IPv4 and UDP.
)

// scenario is a LAN and a file to get across it.
type scenario struct {
	link      units.Rate // At 0 the link is unshaped. In an even room it then has offload from end to end.
	receivers int
	loss      float64
	size      units.Size
	room      room
	job       job // If it is zero, the payload is size random bytes.
	// network builds a LAN that is more than one segment. Without it, the fields above describe the LAN.
	network func(s scenario) (*lan.LAN, error)
}

func (s scenario) String() string {
	text := fmt.Sprintf("%v to %s at %g%% loss", s.size, format.Count(s.receivers, "receiver"), 100*s.loss)
	if s.job.name != "" {
		return fmt.Sprintf("%s, %s, %v", s.job.name, text, s.link)
	}
	if s.link == 0 {
		return text + ", unshaped"
	}
	return fmt.Sprintf("%s, %v, limit %.2f s", text, s.link, s.leastSeconds())
}

// leastSeconds is the time that a perfect tool would take, with full frames and no packet to spare.
func (s scenario) leastSeconds() float64 {
	fileSeconds := 8 * float64(s.size) / float64(s.link)
	return fileSeconds * frameBytes / datagramBytes / (1 - s.loss)
}

// comparison is several tools in one scenario.
type comparison struct {
	scenario
	tools []tool
}

// measure has the tools take turns, so that a noisy machine slows them alike. It
// returns the results of each tool, and sets the scenario's size to that of the payload.
func (c *comparison) measure(ctx context.Context, dir string, runs int) ([][]result, error) {
	file := filepath.Join(dir, fileName)
	if err := c.writePayload(file); err != nil {
		return nil, err
	}
	want, err := readContents(file)
	if err != nil {
		return nil, err
	}
	c.size = want.size()

	results := make([][]result, len(c.tools))
	for range runs {
		for i, t := range c.tools {
			r, err := c.transfer(ctx, t, file, want)
			if err != nil {
				return nil, fmt.Errorf("%s: %w", t.name, err)
			}
			results[i] = append(results[i], r)
		}
	}
	return results, nil
}

// run measures the tools, and prints their medians.
func (c comparison) run(ctx context.Context, dir string, runs int) error {
	results, err := c.measure(ctx, dir, runs)
	if err != nil {
		return err
	}
	if c.room.uneven() {
		c.printBySpeed(results)
		return nil
	}
	rows := [][]string{
		{"", "total s", "best s", "data s", "wire", "sent MB", "CPU s", "sender MiB", "receiver MiB", "whole"},
	}
	for i, t := range c.tools {
		rows = append(rows, c.row(t, results[i]))
	}
	fmt.Printf("%v\n%s\n", c.scenario, format.Table("lrrrrrrrrr", rows))
	return nil
}

// row returns a tool's line of the table.
func (c comparison) row(t tool, results []result) []string {
	median := func(layout string, figure func(result) float64) string {
		return fmt.Sprintf(layout, medianOf(results, figure))
	}

	best := results[0].totalTime
	for _, r := range results {
		best = min(best, r.totalTime)
	}

	return []string{
		t.name,
		median("%.2f", func(r result) float64 { return r.totalTime.Seconds() }),
		fmt.Sprintf("%.2f", best.Seconds()),
		median("%.2f", func(r result) float64 { return r.dataTime.Seconds() }),
		median("%.3f", func(r result) float64 { return float64(r.sentBytes) / float64(c.size) }),
		median("%.2f", func(r result) float64 { return float64(r.sentBytes) / 1e6 }),
		median("%.2f", func(r result) float64 { return r.cpuTime.Seconds() }),
		median("%.0f", func(r result) float64 { return float64(r.senderPeak) / float64(units.MiB) }),
		median("%.0f", func(r result) float64 { return float64(r.receiverPeak) / float64(units.MiB) }),
		c.wholeCopies(t, results),
	}
}

func medianOf(results []result, figure func(result) float64) float64 {
	var all []float64
	for _, r := range results {
		all = append(all, figure(r))
	}
	slices.Sort(all)
	return all[len(all)/2]
}

// wholeCopies says how many copies were the same as the original, and of how many.
func (s scenario) wholeCopies(t tool, results []result) string {
	exactCopies := 0
	for _, r := range results {
		exactCopies += r.exactCopies
	}
	return fmt.Sprintf("%d/%d", exactCopies, len(results)*(s.receivers-t.forwarders))
}
