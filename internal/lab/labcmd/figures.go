package labcmd

import (
	"context"
	"fmt"

	"github.com/rlncast/rlncast/internal/app/cli"
	"github.com/rlncast/rlncast/internal/lab/figures"
	"github.com/rlncast/rlncast/internal/lab/lte"
	"github.com/rlncast/rlncast/internal/text/term"
)

func figuresCommand() *cli.Command {
	o := figures.Options{
		Dir:         "figures",
		Curve:       lte.BuiltIn(),
		Generations: 2000,
		Seed:        1,
	}
	return &cli.Command{
		Name:    "figures",
		Summary: "redraw the paper's results figures",
		Description: `Computes Figures 2 to 8 of "Decoding Delay Performance of Random Linear Network ` +
			`Coding for Broadcast" by Chatzigeorgiou and Tassi. Each is written as SVG, PNG and CSV, ` +
			"replacing files of the same names.",
		Examples: []cli.Example{{Purpose: "Draw them all", Line: "rlnc-lab figures --out figures"}},
		Groups: []cli.Group{{Title: "Flags", Flags: []cli.Flag{
			// The variable RLNC_OUT does not apply, as it is where rlnc-rx stores files.
			cli.String(&o.Dir, "out", "DIR", "folder to write to").NoEnv(),
			curveFlag(&o.Curve),
			cli.Int(&o.Generations, "generations", "generations for each simulated point", 2, 1_000_000),
			cli.Uint64(&o.Seed, "seed", "seed of the simulation"),
		}}},
		Run: func(ctx context.Context, call *cli.Call) error {
			o.Progress = func(number int, name string) {
				fmt.Fprintf(call.Stderr, "Figure %d: %s\n", number, name)
			}
			n, err := figures.Draw(ctx, o)
			if err != nil {
				return err
			}
			_, err = fmt.Fprintf(call.Stdout, "Wrote %d figures to %s, each as SVG, PNG and CSV.\n", n, term.Clean(o.Dir))
			return err
		},
	}
}
