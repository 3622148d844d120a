package labcmd

import (
	"context"
	"errors"
	"fmt"

	"github.com/rlncast/rlncast/internal/app/cli"
	"github.com/rlncast/rlncast/internal/lab/analysis"
	"github.com/rlncast/rlncast/internal/model/plan"
	"github.com/rlncast/rlncast/pkg/units"
)

func planCommand() *cli.Command {
	var (
		flags  = newScenarioFlags()
		format answerFormat
		file   = newFileFlags()
	)
	return &cli.Command{
		Name:    "plan",
		Summary: "choose omega and parity for a target outage",
		Description: "Finds the smallest omega at which any receiver misses any generation with at most the given " +
			"probability, and prints the flags for rlnc-tx. Without --size it plans for one generation. " +
			"With --parity or --outlast it plans omega together with parity across generations.\n\n" +
			"A trace is only a sample of its link. The plan is for the worst channel that the trace leaves " +
			"possible at --confidence, and holds on the trace itself from every starting point.",
		Examples: []cli.Example{
			{Purpose: "One generation", Line: "rlnc-lab plan --k 60 --field 2 --loss 10% --outage 1e-6"},
			{
				Purpose: "A whole image, to every machine of a room",
				Line:    "rlnc-lab plan --loss 2% --size 20GiB --receivers 40",
			},
			{
				Purpose: "A data diode that may drop out for two seconds",
				Line:    "rlnc-lab plan --loss 1% --size 5GiB --rate 1gbit --outlast 2s",
			},
			{
				Purpose: "A recorded link",
				Line:    "rlnc-lab plan --loss trace:wifi.txt --size 4GiB --interleave 8 --confidence 99%",
			},
		},
		Groups: []cli.Group{
			{Title: "Target", Flags: file.flags(
				cli.Duration(&file.outlast, "outlast", "plan the parity for an outage of the link that lasts this long").Default("none"),
				confidenceFlag(&flags.confidence, "for a trace, how sure it is to be that its link meets the target"),
			)},
			flags.codeGroup(),
			flags.channelGroup(flags.timeFlags()...),
			format.group("one row"),
		},
		Run: func(ctx context.Context, call *cli.Call) error {
			s, err := flags.scenario(call, &format)
			if err != nil {
				return err
			}
			if err := file.check(call); err != nil {
				return err
			}
			p, err := makePlan(ctx, call, s, file, flags.rate)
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

// makePlan plans both codes if a flag asks for that. Otherwise it plans omega
// alone, and adds for a file what the sender would do by itself.
func makePlan(ctx context.Context, call *cli.Call, s analysis.Scenario, file *fileFlags, rate units.Rate) (*analysis.Plan, error) {
	var both *analysis.OneWay
	var err error
	if file.size > 0 {
		both, err = file.oneWay(ctx, call, &s, rate)
	}
	if file.asksForParity(call) || ctx.Err() != nil {
		if err != nil {
			return nil, err
		}
		return interruptible(ctx, func() (*analysis.Plan, error) { return analysis.PlanWith(s, both) })
	}

	// A file that the sender could not plan may still have a plan for omega alone.
	p, err := interruptible(ctx, func() (*analysis.Plan, error) { return analysis.MakePlan(s, file.generations(s), file.target) })
	if err != nil {
		return nil, err
	}
	p.OneWay = both
	return p, nil
}
