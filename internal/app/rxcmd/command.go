// Package rxcmd is the command line of rlnc-rx.
package rxcmd

import (
	"errors"
	"math"
	"net/netip"

	"github.com/rlncast/rlncast"
	"github.com/rlncast/rlncast/internal/app/cli"
	"github.com/rlncast/rlncast/internal/app/daemon"
	"github.com/rlncast/rlncast/internal/app/hook"
	"github.com/rlncast/rlncast/internal/app/lossspec"
	"github.com/rlncast/rlncast/internal/sys/defaults"
	"github.com/rlncast/rlncast/internal/text/glob"
	"github.com/rlncast/rlncast/pkg/units"
)

// Main runs rlnc-rx and returns its exit status. The arguments do not include
// the program's name.
func Main(args []string) int { return Command().Main(args) }

// settings is where the flags land.
type settings struct {
	shared  *daemon.Options
	receive rlncast.ReceiveOptions
	relay   rlncast.RelayOptions

	out       string
	device    string
	program   string
	trustFile string
	once      bool
	list      bool
	asJSON    bool
}

const destinationAdvice = "the sender names the file: give its folder with --out, or a disk with --device"

// Command returns rlnc-rx, ready for one run.
func Command() *cli.Command {
	s := &settings{
		shared: daemon.NewOptions(),
		out:    ".",
		receive: rlncast.ReceiveOptions{
			Timeout:      defaults.Timeout,
			MaxFiles:     defaults.MaxFiles,
			MaxTransfers: defaults.MaxTransfers,
		},
	}
	return &cli.Command{
		Name:      "rlnc-rx",
		Summary:   "receive what rlnc-tx sends, and verify it",
		EnvPrefix: "RLNC_RX_",
		Description: "A file appears under its name only once it is whole, verified and synced. " +
			"After an interruption, the same command fetches only what is missing. " +
			"Without --trust or --key-file, anyone on the network can send.",
		Examples: []cli.Example{
			{
				Purpose: "Receive into the current folder until stopped.",
				Line:    "rlnc-rx",
			},
			{
				Purpose: "Receive one transfer, only if a key in admins.pub has signed it.",
				Line:    "rlnc-rx --once --out /srv/images --trust admins.pub",
			},
			{
				Purpose: "See what is on offer, then write one image over a disk.",
				Line:    "rlnc-rx --list; rlnc-rx --expect win11.img --device /dev/sda",
			},
			{
				Purpose: "Unpack a pipe.",
				Line:    "rlnc-rx --out - | tar x",
			},
			{
				Purpose: "Fetch from a sender at another site, and pass it on to this LAN.",
				Line:    "rlnc-rx --from hq.example.org --relay eth1",
			},
			{
				Purpose: "Lose a tenth of the packets, and compare the delay with the prediction.",
				Line:    "rlnc-rx --once --drop 10% --report runs.jsonl",
			},
		},
		Groups: []cli.Group{s.everyday(), s.keys(), s.serving(), s.relaying(), s.limits(), s.experiments(), s.shared.Output()},
		Instead: map[string]string{
			"":         destinationAdvice,
			"file":     destinationAdvice,
			"pipe":     "pipe from rlnc-rx --out -",
			"port":     daemon.PortAdvice,
			"portbase": daemon.PortAdvice,
			"loss":     "--drop emulates loss",
		},
		Run: s.run,
	}
}

func (s *settings) everyday() cli.Group {
	o := &s.receive
	return cli.Group{Title: "Everyday", Flags: append([]cli.Flag{
		cli.String(&s.out, "out", "DIR", "folder to receive into, or - for standard output").Default("the current folder"),
		cli.String(&s.device, "device", "PATH", "write one transfer over this block device, destroying what it holds"),
		cli.Bool(&s.once, "once", "exit after one transfer, with its status"),
		cli.Value(&o.Expect, "expect", "PATTERN", "take only a transfer whose name matches: disk.img, 'win*.img'", parsePattern),
		cli.Bool(&s.list, "list", "print the transfers on offer, and exit"),
		cli.Bool(&o.Overwrite, "overwrite", "replace a different file of the same name"),
		cli.String(&o.From, "from", "HOST[:PORT]", "ask this sender directly; get unicast if its multicast does not arrive"),
	}, s.shared.Everyday()...)}
}

func (s *settings) keys() cli.Group {
	return cli.Group{Title: "Keys", Flags: []cli.Flag{
		cli.String(&s.trustFile, "trust", "FILE", "take only what one of these OpenSSH public keys has signed").NeverEmpty(),
		s.shared.KeyFile(),
	}}
}

func (s *settings) serving() cli.Group {
	o := &s.receive
	return cli.Group{Title: "Unattended", Advanced: true, Flags: []cli.Flag{
		cli.Value(&s.program, "exec", "PROGRAM", "run after each verified transfer, with its paths as arguments and no shell",
			hook.Find),
		cli.String(&o.Name, "name", "NAME", "this receiver's name in the sender's table").Default("the host's"),
		cli.Duration(&o.Wait, "wait", "fail if no transfer starts within this time").Default("for ever"),
		cli.Timeout(&o.Timeout, "timeout", "give up on a transfer after this much silence"),
		cli.Bool(&s.asJSON, "json", "with --list, print a line of JSON for each offer").NoEnv(),
	}}
}

func (s *settings) limits() cli.Group {
	o := &s.receive
	return cli.Group{Title: "Limits", Advanced: true, Flags: []cli.Flag{
		cli.Value(&o.Sender, "source", "ADDR", "hear only the sender at this IP address", parseSource),
		cli.Value(&o.MaxSize, "max-size", "SIZE", "refuse a larger transfer: 500M, 4GiB, 1.5TB", parseLimit).
			Default(defaults.MaxSize.String() + " into a folder"),
		cli.Int(&o.MaxFiles, "max-files", "refuse a transfer of more files, folders and links", 1, math.MaxInt32),
		cli.Int(&o.MaxTransfers, "max-transfers", "receive no more at once; further one-way transfers wait in memory", 1, defaults.MostTransfers),
	}}
}

func (s *settings) experiments() cli.Group {
	return cli.Group{Title: "Experiments", Advanced: true, Flags: append([]cli.Flag{
		cli.Value(&s.receive.Drop, "drop", "SPEC",
			`emulate loss on arrival: 10%, 0.1, netem's words ("gemodel 1% 9%") or trace:FILE`, lossspec.Parse),
		s.shared.Seed("seed of the emulated loss"),
		cli.String(&s.receive.Record, "record", "DIR",
			"for each transfer, write NAME.trace (a 0 or 1 a packet) and NAME.csv (a row a generation) there"),
	}, s.shared.Socket()...)}
}

func parsePattern(s string) (string, error) {
	_, err := glob.Parse(s)
	return s, err
}

func parseSource(s string) (netip.Addr, error) {
	addr, err := netip.ParseAddr(s)
	if err != nil || addr.IsMulticast() || addr.IsUnspecified() {
		return addr, errors.New("must be the sender's own IP address, with no port, such as 192.0.2.1")
	}
	return addr.Unmap(), nil
}

func parseLimit(s string) (units.Size, error) {
	size, err := units.ParseSize(s)
	if err == nil && size == 0 {
		err = errors.New("must be above zero, such as 4GiB")
	}
	return size, err
}
