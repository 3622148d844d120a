package labcmd

import (
	"context"
	"errors"
	"fmt"

	"github.com/rlncast/rlncast/internal/app/cli"
	"github.com/rlncast/rlncast/internal/lab/analysis"
	"github.com/rlncast/rlncast/internal/model/plan"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/pkg/units"
)

const (
	// minTarget leaves the model room to divide a target among generations and receivers.
	minTarget = 1e-200
	// maxPacketSize is more than any UDP datagram holds.
	maxPacketSize = 1 << 16
)

func planCommand() *cli.Command {
	var (
		flags      = newScenarioFlags()
		format     answerFormat
		target     = 1e-6
		size       units.Size
		packetSize = payloadBytes
	)
	return &cli.Command{
		Name:    "plan",
		Summary: "choose omega for a target outage",
		Description: "Finds the smallest omega at which any receiver misses any generation with at most the given " +
			"probability, and prints the flags for rlnc-tx. Without --size it plans for one generation.\n\n" +
			"A trace is only a sample of its link. The plan is for the worst channel that the trace leaves " +
			"possible at --confidence, and holds on the trace itself from every starting point.",
		Examples: []cli.Example{
			{Purpose: "One generation", Line: "rlnc-lab plan --k 60 --field 2 --loss 10% --outage 1e-6"},
			{
				Purpose: "A whole image, to every machine of a room",
				Line:    "rlnc-lab plan --loss 2% --size 20GiB --receivers 40",
			},
			{
				Purpose: "A recorded link",
				Line:    "rlnc-lab plan --loss trace:wifi.txt --size 4GiB --interleave 8 --confidence 99%",
			},
		},
		Groups: []cli.Group{
			{Title: "Target", Flags: []cli.Flag{
				cli.Probability(&target, "outage", "accepted chance of failure"),
				confidenceFlag(&flags.confidence, "for a trace, how sure it is to be that its link meets the target"),
				cli.Value(&size, "size", "SIZE", "size of the file, such as 4GiB", units.ParseSize),
				cli.Int(&packetSize, "packet-size", "bytes of the file in each packet, for --size", 1, maxPacketSize),
			}},
			flags.codeGroup(),
			flags.channelGroup(flags.timeFlags()...),
			format.group("one row"),
		},
		Run: func(ctx context.Context, call *cli.Call) error {
			s, err := flags.scenario(call, &format)
			if err != nil {
				return err
			}
			if target < minTarget {
				return cli.Usagef("--outage %g is too small: the least is %g", target, minTarget)
			}

			layout := payload.Layout{K: s.Code.K, PacketSize: packetSize}
			generations := layout.Generations(uint64(size))
			p, err := interruptible(ctx, func() (*analysis.Plan, error) {
				return analysis.MakePlan(s, generations, target)
			})
			if errors.Is(err, plan.ErrCodeTooShort) {
				return fmt.Errorf("%w; lower --k, or use --code systematic", err)
			}
			if err != nil {
				return err
			}
			return format.writeWithDoubts(call, p, p.Text())
		},
	}
}
