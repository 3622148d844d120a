package labcmd

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/rlncast/rlncast/internal/app/cli"
	"github.com/rlncast/rlncast/internal/app/lossspec"
	"github.com/rlncast/rlncast/internal/lab/analysis"
	"github.com/rlncast/rlncast/internal/lab/chart"
	"github.com/rlncast/rlncast/internal/model/plan"
)

// tracePrefix marks a loss as a trace's file.
const tracePrefix = "trace:"

// imageFormats has the encoder for each ending that a plot's name may have.
var imageFormats = map[string]func(chart.Figure) ([]byte, error){
	".svg": chart.Figure.SVG,
	".png": chart.Figure.PNG,
}

func fitCommand() *cli.Command {
	var (
		format     answerFormat
		confidence = plan.DefaultConfidence
		plot       string
	)
	return &cli.Command{
		Name:    "fit",
		Summary: "find the channel behind a trace",
		Args:    "TRACE",
		Description: "Fits a channel of up to four states to a trace of losses. Shows the channel with its intervals, " +
			"how well it fits, whether the loss drifts, and the lengths of bursts, measured beside fitted.\n\n" +
			"TRACE is any file that --loss trace:FILE takes.",
		Examples: []cli.Example{
			{Purpose: "See what kind of link this is", Line: "rlnc-lab fit wifi.txt"},
			{Purpose: "Draw the lengths of bursts too", Line: "rlnc-lab fit wifi.txt --plot bursts.svg"},
		},
		Groups: []cli.Group{
			format.group("the lengths of bursts",
				confidenceFlag(&confidence, "confidence of the intervals"),
				cli.String(&plot, "plot", "FILE", "draw the lengths of bursts in this .svg or .png file").NoEnv()),
		},
		Instead: map[string]string{"loss": "give the trace's file as the argument"},
		Run: func(ctx context.Context, call *cli.Call) error {
			if err := checkFitCall(call, &format, confidence, plot); err != nil {
				return cli.Usagef("%w", err)
			}
			trace, err := lossspec.Parse(tracePrefix + strings.TrimPrefix(call.Args[0], tracePrefix))
			if err != nil {
				return cli.Usagef("%w", err)
			}

			f, err := interruptible(ctx, func() (*analysis.Fitting, error) { return analysis.FitTrace(trace, confidence) })
			if err != nil {
				return err
			}
			if plot != "" {
				if err := writePlot(plot, f.Figure()); err != nil {
					return err
				}
			}
			return format.writeWithDoubts(call, f, f.Text())
		},
	}
}

// checkFitCall reports the first mistake that no flag could see by itself.
func checkFitCall(call *cli.Call, format *answerFormat, confidence float64, plot string) error {
	if len(call.Args) != 1 {
		return fmt.Errorf("give one TRACE, not %d: the file of a link's losses", len(call.Args))
	}
	if plot != "" && imageFormat(plot) == nil {
		return fmt.Errorf("--plot %q: the name must end in .svg or .png", plot)
	}
	if err := format.settle(call); err != nil {
		return err
	}
	return checkConfidence(confidence)
}

// imageFormat returns nil if the name has no known ending.
func imageFormat(name string) func(chart.Figure) ([]byte, error) {
	return imageFormats[strings.ToLower(filepath.Ext(name))]
}

func writePlot(name string, figure chart.Figure) error {
	image, err := imageFormat(name)(figure)
	if err != nil {
		return err
	}
	return os.WriteFile(name, image, 0o666)
}
