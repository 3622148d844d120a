package labcmd

import (
	"context"
	"time"

	"github.com/rlncast/rlncast/internal/app/cli"
	"github.com/rlncast/rlncast/internal/lab/analysis"
	"github.com/rlncast/rlncast/internal/model/forecast"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/sys/defaults"
	"github.com/rlncast/rlncast/pkg/units"
)

const (
	// ethernetBytes is the part of a frame that the MTU does not count.
	ethernetBytes = 14
	// A key, and IPv6, each take this much more of a frame.
	keyBytes  = 32
	ipv6Bytes = 20
	// maxTransferSize keeps the bytes on the wire within 64 bits at any loss and any omega.
	maxTransferSize = 64 * units.TiB
)

// transferFlags are those that describe a whole transfer, beside a scenario's.
type transferFlags struct {
	size      units.Size
	mtu       int
	encrypted bool
	ipv6      bool
	roundTrip time.Duration
}

func newTransferFlags() *transferFlags {
	return &transferFlags{mtu: defaults.MTU, roundTrip: forecast.LANRoundTrip}
}

func transferCommand() *cli.Command {
	var (
		flags    = newScenarioFlags()
		transfer = newTransferFlags()
		format   answerFormat
	)
	flags.interleave = defaults.Interleave
	return &cli.Command{
		Name:    "transfer",
		Summary: "predict the time and the bytes of a transfer with feedback",
		Description: "Predicts how long rlnc-tx takes to get a payload to every receiver, and how many bytes it puts " +
			"on the wire, each with a range. The code's defaults are those of rlnc-tx.",
		Examples: []cli.Example{
			{Purpose: "An image to a classroom", Line: "rlnc-lab transfer --size 20GiB --rate 1gbit --loss 1% --receivers 30"},
			{Purpose: "A measured link, far away", Line: "rlnc-lab transfer --size 1GiB --rate 20mbit --loss trace:ping.txt --rtt 80ms"},
		},
		Groups: []cli.Group{
			transfer.group(cli.Value(&flags.rate, "rate", "RATE", "sending rate, such as 100mbit", units.ParseRate).
				Default("predict the bytes only")),
			flags.codeGroup(flags.omegaFlag().Default("what rlnc-tx would choose")),
			flags.channelGroup(cli.Duration(&transfer.roundTrip, "rtt", "round trip to the receivers")),
			format.group("one row"),
		},
		Instead: paperSymbols,
		Run: func(ctx context.Context, call *cli.Call) error {
			s, err := flags.scenario(call, &format)
			if err != nil {
				return err
			}
			answer, err := transfer.predict(ctx, call, s, flags.rate)
			if err != nil {
				return err
			}
			return format.write(call.Stdout, answer, answer.Text())
		},
	}
}

func (f *transferFlags) group(rate cli.Flag) cli.Group {
	return cli.Group{Title: "Transfer", Flags: []cli.Flag{
		cli.Value(&f.size, "size", "SIZE", "size of the payload, such as 4GiB", units.ParseSize).Required(),
		rate,
		cli.Int(&f.mtu, "mtu", "largest IP packet", defaults.MinMTU, defaults.MaxMTU),
		cli.Bool(&f.encrypted, "encrypted", "the transfer has a key"),
		cli.Bool(&f.ipv6, "ipv6", "the group is an IPv6 address"),
	}}
}

// predict returns the cost of sending the payload in a scenario. Omega is pinned only if its flag was given.
func (f *transferFlags) predict(ctx context.Context, call *cli.Call, s analysis.Scenario, rate units.Rate) (*analysis.Transfer, error) {
	if f.size == 0 || f.size > maxTransferSize {
		return nil, cli.Usagef("--size must be from 1 byte to %v", maxTransferSize)
	}
	headers := frameBytes - payloadBytes
	if f.encrypted {
		headers += keyBytes
	}
	if f.ipv6 {
		headers += ipv6Bytes
	}

	whole := forecast.Scenario{
		Size:       f.size,
		Params:     s.Code,
		Interleave: s.Interleave,
		Headers:    units.Size(headers),
		Losses:     s.Losses,
		Rate:       rate,
		RoundTrip:  f.roundTrip,
	}
	whole.Params.PacketSize = f.mtu + ethernetBytes - headers
	widest := max(1, payload.LayoutOf(whole.Params).MaxInterleave())
	if !call.IsSet("interleave") {
		whole.Interleave = min(defaults.Interleave, widest)
	}
	if whole.Interleave > widest {
		return nil, cli.Usagef("--interleave must be from 1 to %d with --k %d, as in rlnc-tx", widest, s.Code.K)
	}
	if call.IsSet("omega") {
		whole.Omega = &s.Omega
	}

	answer, err := interruptible(ctx, func() (*analysis.Transfer, error) { return analysis.PredictTransfer(whole) })
	if err != nil && ctx.Err() == nil {
		return nil, cli.Usagef("%w", err)
	}
	return answer, err
}
