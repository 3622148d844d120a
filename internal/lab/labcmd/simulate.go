package labcmd

import (
	"context"
	"fmt"

	"github.com/rlncast/rlncast/internal/app/cli"
	"github.com/rlncast/rlncast/internal/lab/analysis"
	"github.com/rlncast/rlncast/pkg/netem"
)

// Unless the user gives a number, a simulation has defaultGenerations. For a trace it has
// more, so that as many start at each packet, but no more than take some seconds.
const (
	defaultGenerations     = 10_000
	mostDefaultGenerations = 100_000
)

// generationsToCover returns the default number of generations, which is a multiple of the longest trace's length if it can be.
func generationsToCover(losses []netem.Loss) int {
	longest := 1
	for _, loss := range losses {
		longest = max(longest, len(loss.Trace()))
	}
	laps := (defaultGenerations + longest - 1) / longest
	return min(laps*longest, mostDefaultGenerations)
}

func simulateCommand() *cli.Command {
	var (
		flags       = newScenarioFlags()
		format      answerFormat
		generations        = defaultGenerations
		seed        uint64 = 1
	)
	return &cli.Command{
		Name:    "simulate",
		Summary: "estimate outage and delay through the real codec",
		Description: "Sends generations through the encoder, emulated loss and the decoder, on all processors, and " +
			"checks every decoded byte. The result depends only on the flags. " +
			"A trace is replayed as recorded, with generations that start at each of its packets.\n\n" +
			"The codec has fields of 2, 4, 16 and 256, and K up to 1024.",
		Examples: []cli.Example{
			{Purpose: "Check a prediction", Line: "rlnc-lab simulate --k 30 --omega 8 --field 2 --loss 10%"},
			{
				Purpose: "Replay a recorded channel",
				Line:    "rlnc-lab simulate --k 64 --loss trace:wifi.txt --interleave 8",
			},
		},
		Groups: []cli.Group{
			flags.codeGroup(flags.omegaFlag()),
			flags.channelGroup(),
			{Title: "Simulation", Flags: []cli.Flag{
				cli.Int(&generations, "generations", "generations to send", 1, maxGenerations).
					Default(fmt.Sprintf("%d, or up to %d to cover a trace evenly", defaultGenerations, mostDefaultGenerations)),
				cli.Uint64(&seed, "seed", "seed of the coefficients and the losses"),
			}},
			format.group("the histogram of delays"),
		},
		Instead: paperSymbols,
		Run: func(ctx context.Context, call *cli.Call) error {
			s, err := flags.scenario(call, &format)
			if err != nil {
				return err
			}
			s.Code.Seed = seed
			if err := s.Code.Validate(); err != nil {
				return cli.Usagef("%w", err)
			}
			if limit := s.Code.Distinct(); limit > 0 && s.Code.K+s.Omega > limit {
				return cli.Usagef("Reed-Solomon has %d packets a generation: give an --omega of at most %d, or lower --k",
					limit, limit-s.Code.K)
			}

			if !call.IsSet("generations") {
				generations = generationsToCover(flags.losses)
			}

			sim, err := interruptible(ctx, func() (*analysis.Simulation, error) {
				return analysis.Simulate(ctx, s, generations, simulationProgress(call.Stderr))
			})
			if err != nil {
				return err
			}
			return format.writeWithDoubts(call, sim, sim.Text())
		},
	}
}
