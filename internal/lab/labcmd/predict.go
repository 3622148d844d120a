package labcmd

import (
	"context"

	"github.com/rlncast/rlncast/internal/app/cli"
	"github.com/rlncast/rlncast/internal/lab/analysis"
)

func predictCommand() *cli.Command {
	var (
		flags        = newScenarioFlags()
		file         = newFileFlags()
		format       answerFormat
		distribution bool
		generations  int
		seed         uint64 = 1
	)
	return &cli.Command{
		Name:    "predict",
		Summary: "predict outage and delay",
		Description: "Computes a receiver's outage, mean transmissions, delay percentiles and bounds, exactly, " +
			"for independent or burst loss. For a trace it uses the channel fitted to it, and objects " +
			"if replaying the trace contradicts that.\n\n" +
			"For a group it adds the delay of the slowest receiver: exact for two, and for any number under " +
			"--code rs; otherwise bounds and a Monte Carlo estimate.\n\n" +
			"With --size it adds what omega and parity survive together, and its defaults are those of rlnc-tx --one-way. " +
			"For a transfer with feedback, see rlnc-lab transfer.",
		Examples: []cli.Example{
			{Purpose: "Independent loss", Line: "rlnc-lab predict --k 30 --omega 15 --field 2 --loss 10%"},
			{
				Purpose: "The same mean loss in bursts",
				Line:    `rlnc-lab predict --k 30 --field 2 --loss "gemodel 1% 9%" --interleave 8`,
			},
			{Purpose: "A group, with times", Line: `rlnc-lab predict --loss "5%; 20%" --receivers 10 --rate 100mbit`},
			{Purpose: "A file, one way", Line: "rlnc-lab predict --loss 1% --size 256MiB --parity 20%"},
		},
		Groups: []cli.Group{
			flags.codeGroup(flags.omegaFlag()),
			flags.channelGroup(append(flags.timeFlags(),
				confidenceFlag(&flags.confidence, "for a trace, how sure the upper limit on the outage is to be"))...),
			{Title: "A whole file, one way", Flags: file.flags()},
			{Title: "A group's estimate", Flags: []cli.Flag{
				cli.Int(&generations, "generations", "generations to simulate", 1, maxGenerations).
					Default("about a second's worth"),
				cli.Uint64(&seed, "seed", "seed of the coefficients and the losses"),
			}},
			format.group("the distribution, a row for each deadline",
				cli.Bool(&distribution, "distribution", "add the PMF and CDF to the text")),
		},
		Instead: paperSymbols,
		Run: func(ctx context.Context, call *cli.Call) error {
			s, err := flags.scenario(call, &format)
			if err != nil {
				return err
			}
			s.Code.Seed = seed
			if err := file.check(call); err != nil {
				return err
			}
			var whole *analysis.OneWay
			if file.size > 0 {
				if whole, err = file.oneWay(ctx, call, &s, flags.rate); err != nil {
					return err
				}
				s.Omega = whole.Omega
				s.Interleave = whole.Interleave
			}

			p, err := interruptible(ctx, func() (*analysis.Prediction, error) { return analysis.Predict(s) })
			if err != nil {
				return err
			}
			p.OneWay = whole
			if !format.csv { // The table has no column for an estimate.
				if err := p.EstimateGroup(ctx, generations, simulationProgress(call.Stderr)); err != nil {
					return err
				}
			}
			return format.writeWithDoubts(call, p, p.Text(distribution))
		},
	}
}
