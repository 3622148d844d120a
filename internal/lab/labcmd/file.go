package labcmd

import (
	"cmp"
	"context"
	"time"

	"github.com/rlncast/rlncast/internal/app/cli"
	"github.com/rlncast/rlncast/internal/lab/analysis"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/sys/defaults"
	"github.com/rlncast/rlncast/pkg/units"
)

const (
	// minTarget leaves the model room to divide a target among generations and receivers.
	minTarget = 1e-200
	// maxPacketSize is more than any UDP datagram holds.
	maxPacketSize = 1 << 16
)

// fileFlags describe a file that is sent one way. Plan and predict share them.
type fileFlags struct {
	target     float64
	size       units.Size
	packetSize int
	parity     units.Share
	outlast    time.Duration
}

func newFileFlags() *fileFlags { return &fileFlags{target: defaults.Outage, packetSize: payloadBytes} }

// flags returns the flags, followed by a command's own.
func (f *fileFlags) flags(more ...cli.Flag) []cli.Flag {
	return append([]cli.Flag{
		cli.Probability(&f.target, "outage", "accepted chance of failure"),
		cli.Value(&f.size, "size", "SIZE", "size of the file, such as 4GiB", units.ParseSize),
		cli.Int(&f.packetSize, "packet-size", "bytes of the file in each packet, for --size", 1, maxPacketSize),
		cli.Value(&f.parity, "parity", "SHARE", "spare data across generations, as in rlnc-tx; needs --size", units.ParseShare).
			Default("as in rlnc-tx"),
	}, more...)
}

// generations returns how many the file has, or 0 if none was named.
func (f *fileFlags) generations(s analysis.Scenario) uint64 {
	return payload.Layout{K: s.Code.K, PacketSize: f.packetSize}.Generations(uint64(f.size))
}

// asksForParity reports whether a flag has asked for both codes.
func (f *fileFlags) asksForParity(call *cli.Call) bool { return call.IsSet("parity") || f.outlast > 0 }

// check reports the first mistake that no flag could see by itself.
func (f *fileFlags) check(call *cli.Call) error {
	switch {
	case f.target < minTarget:
		return cli.Usagef("--outage %g is too small: the least is %g", f.target, minTarget)
	case f.asksForParity(call) && f.size == 0:
		return cli.Usagef("parity depends on the file's size: give --size")
	case f.outlast > 0 && call.IsSet("parity"):
		return cli.Usagef("--outlast chooses the parity: leave --parity out")
	}
	return nil
}

// oneWay returns what rlnc-tx would make of the file. Where the lab's defaults differ, it takes the sender's.
func (f *fileFlags) oneWay(ctx context.Context, call *cli.Call, s *analysis.Scenario, rate units.Rate) (*analysis.OneWay, error) {
	if f.generations(*s) > payload.MaxGenerations {
		return nil, cli.Usagef("--k %d is too small for %v: a transfer has at most %d generations",
			s.Code.K, f.size, payload.MaxGenerations)
	}
	rate = cmp.Or(rate, defaults.OneWayRate)
	file := analysis.File{
		Size:       f.size,
		PacketSize: f.packetSize,
		Interleave: s.Interleave,
		Slot:       frameTime(rate) * time.Duration(f.packetSize+frameBytes-payloadBytes) / frameBytes,
		Pace:       rate.String(),
		Target:     f.target,
		Outlast:    f.outlast,
	}
	file.Slot = max(file.Slot, time.Nanosecond)
	if call.IsSet("slot") && s.Slot > 0 {
		file.Slot = s.Slot
		file.Pace = s.Slot.String() + " a packet"
	}
	if !call.IsSet("interleave") {
		file.Interleave = min(defaults.Interleave, payload.Layout{K: s.Code.K, PacketSize: f.packetSize}.MaxInterleave())
	}
	if call.IsSet("omega") {
		file.Omega = new(s.Omega)
	}
	if call.IsSet("parity") {
		file.Parity = &f.parity
	}
	return interruptible(ctx, func() (*analysis.OneWay, error) { return s.OneWay(file) })
}
