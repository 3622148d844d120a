// Package txcmd is the command line of rlnc-tx.
package txcmd

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/rlncast/rlncast"
	"github.com/rlncast/rlncast/internal/app/cli"
	"github.com/rlncast/rlncast/internal/app/daemon"
	"github.com/rlncast/rlncast/internal/app/lossspec"
	"github.com/rlncast/rlncast/internal/sys/defaults"
	"github.com/rlncast/rlncast/pkg/codec"
	"github.com/rlncast/rlncast/pkg/gf"
	"github.com/rlncast/rlncast/pkg/netem"
	"github.com/rlncast/rlncast/pkg/units"
)

// Main runs rlnc-tx and returns its exit status. The arguments do not include
// the program's name.
func Main(args []string) int { return Command().Main(args) }

// settings is where the flags land.
type settings struct {
	shared *daemon.Options
	send   rlncast.SendOptions
	watch  watchSettings

	// These reach the options only if they apply.
	port       int
	omega      int
	loss       netem.Loss
	outage     float64
	confidence float64
	parity     units.Share

	makeKey string
	signKey string
}

// Command returns rlnc-tx, ready for one run.
func Command() *cli.Command {
	s := &settings{
		shared:     daemon.NewOptions(),
		outage:     defaults.Outage,
		confidence: defaults.Confidence,
		send: rlncast.SendOptions{
			Code:     codec.Systematic,
			Field:    gf.GF256,
			Compress: rlncast.CompressAuto,
			Passes:   1,
			TTL:      defaults.TTL,
			Wait:     defaults.Wait,
			Timeout:  defaults.Timeout,
		},
	}
	return &cli.Command{
		Name:      "rlnc-tx",
		Summary:   "send files to many machines at once, by coded multicast",
		Args:      "PATH...",
		EnvPrefix: "RLNC_TX_",
		Description: "A PATH is a file, a folder or a block device, or - for standard input. " +
			"Start rlnc-rx on each machine. The rate and the amount of repair follow the receivers' reports, " +
			"and a table at the end says who has a verified copy.",
		Examples: []cli.Example{
			{
				Purpose: "Send a file to every rlnc-rx on the network.",
				Line:    "rlnc-tx disk.img",
			},
			{
				Purpose: "Wait for 20 machines, and fail unless all 20 verify the folder.",
				Line:    "rlnc-tx --receivers 20 --rate 500mbit course/",
			},
			{
				Purpose: "Send a pipe, encrypted; make the key once and copy it to each machine.",
				Line:    "rlnc-tx --make-key lab.key; tar c . | rlnc-tx --key-file lab.key -",
			},
			{
				Purpose: "Sign with your SSH key, for receivers that run with --trust.",
				Line:    "rlnc-tx --sign-key ~/.ssh/id_ed25519 disk.img",
			},
			{
				Purpose: "Send over a link with no way back.",
				Line:    "rlnc-tx --one-way --loss 5% --rate 50mbit update.bin",
			},
			{
				Purpose: "Keep sending whatever is put into a folder.",
				Line:    "rlnc-tx --watch /srv/outbox",
			},
		},
		Groups: []cli.Group{s.everyday(), s.keys(), s.oneWay(), s.watching(), s.network(), s.coding(), s.shared.Output()},
		Instead: map[string]string{
			"file":        "give the path with no flag",
			"pipe":        "pipe into rlnc-tx -",
			"portbase":    daemon.PortAdvice,
			"max-bitrate": "use --rate",
			"async":       "use --one-way",
		},
		Run: s.run,
	}
}

func (s *settings) everyday() cli.Group {
	o := &s.send
	return cli.Group{Title: "Everyday", Flags: slices.Concat([]cli.Flag{
		cli.Int(&o.Receivers, "receivers", "start once N have joined; succeed only if N verify their copy", 0, math.MaxInt).
			Default("whoever answers"),
		cli.Duration(&o.Wait, "wait", "wait this long for receivers, then start with those present"),
		cli.Value(&o.Rate, "rate", "RATE", "never send faster, headers included: 100mbit, 1Gbps, 12MB/s", units.ParseRate).
			Default(fmt.Sprintf("what the network takes; %v with --one-way", defaults.OneWayRate)),
		cli.String(&o.Name, "name", "NAME", "what receivers call a single file, folder, device or stream"),
		cli.String(&s.watch.dir, "watch", "DIR", "keep running, and send each file that is completed in DIR or below it"),
	}, s.shared.Everyday())}
}

func (s *settings) keys() cli.Group {
	return cli.Group{Title: "Keys", Flags: []cli.Flag{
		cli.String(&s.signKey, "sign-key", "FILE", "sign with this OpenSSH Ed25519 key; give its .pub if ssh-agent holds it"),
		s.shared.KeyFile(),
		cli.String(&s.makeKey, "make-key", "FILE", "write a new key to FILE, or - for standard output, and exit").NoEnv(),
	}}
}

func (s *settings) oneWay() cli.Group {
	o := &s.send
	return cli.Group{Title: "Without feedback", Advanced: true, Flags: []cli.Flag{
		cli.Bool(&o.OneWay, "one-way", "hear no receiver; send exactly K + omega packets of each generation"),
		cli.Int(&o.Passes, "passes",
			"times to go through the payload, with fresh packets; 0 repeats until stopped", 0, math.MaxInt),
		cli.Value(&s.loss, "loss", "SPEC",
			`loss to plan for: 10%, 0.1, netem's words ("gemodel 1% 9%") or trace:FILE`, lossspec.Parse).
			Default(fmt.Sprintf("%g%% with --one-way, else as reported", 100*defaults.OneWayLoss)),
		cli.Probability(&s.outage, "outage", "accepted chance, at that loss, that a receiver misses part of the payload"),
		cli.Value(&s.parity, "parity", "SHARE",
			"spare data across generations, to outlast an outage of the link; 0 for none", units.ParseShare).
			Default(fmt.Sprintf("%v; %v with --passes 0; none with --omega", defaults.Parity, defaults.CarouselParity)),
		cli.Probability(&s.confidence, "confidence", "how sure a plan from --loss trace:FILE is to hold on that link"),
	}}
}

func (s *settings) coding() cli.Group {
	o := &s.send
	return cli.Group{Title: "Coding", Advanced: true, Flags: []cli.Flag{
		cli.Value(&o.Compress, "compress", "auto|on|off",
			"auto uses zstd where it saves time, but not with --one-way or --omega; "+
				"on also does there, and one way it needs receivers of this release", parseCompression).
			Completes("auto", "on", "off"),
		cli.Int(&o.K, "k", "source packets in a generation", 1, codec.MaxK).
			Default(fmt.Sprintf("%d; %d for rs", defaults.K, defaults.ReedSolomonK)),
		cli.Int(&s.omega, "omega", "extra packets before a generation's deadline", 0, math.MaxUint16-1).Default("from the loss"),
		cli.Value(&o.Field, "field", "2|4|16|256", "size of the finite field", parseField).
			Default("256").Completes("2", "4", "16", "256"),
		cli.Value(&o.Code, "code", "CODE", "systematic, nonsystematic, or rs for Reed-Solomon", codec.ParseCode).
			Completes("systematic", "nonsystematic", "rs"),
		cli.Int(&o.Interleave, "interleave", "generations in flight at once, against bursts of loss", 1, math.MaxInt).
			Default(strconv.Itoa(defaults.Interleave)),
		s.shared.Seed("seed of the coefficients"),
	}}
}

func (s *settings) network() cli.Group {
	o := &s.send
	return cli.Group{Title: "Network", Advanced: true, Flags: append([]cli.Flag{
		daemon.Unicast(&o.Unicast, "networks whose receivers may ask for unicast with --from"),
		cli.Int(&o.TTL, "ttl", "multicast time to live: one more than the routers to cross", 1, math.MaxUint8),
		cli.Int(&s.port, "port",
			"UDP port that receivers report to, which a firewall here must let in; 0 is any", 0, math.MaxUint16).
			Default("the group's port + 1, if it is free"),
		cli.Int(&o.MTU, "mtu", "largest IP packet to send", defaults.MinMTU, defaults.MaxMTU).
			Default(fmt.Sprintf("the interface's, up to %d", defaults.MTU)),
		cli.Timeout(&o.Timeout, "timeout", "give up on a receiver after this much silence"),
	}, s.shared.Socket()...)}
}

func parseField(s string) (gf.Field, error) {
	if q, err := strconv.Atoi(s); err == nil && gf.Field(q).Valid() {
		return gf.Field(q), nil
	}
	return 0, errors.New("must be 2, 4, 16 or 256")
}

func parseCompression(s string) (rlncast.Compression, error) {
	switch choice := rlncast.Compression(strings.ToLower(s)); choice {
	case rlncast.CompressAuto, rlncast.CompressOn, rlncast.CompressOff:
		return choice, nil
	}
	return "", errors.New("must be auto, on or off")
}
