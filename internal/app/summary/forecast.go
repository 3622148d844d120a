package summary

import (
	"fmt"

	"github.com/rlncast/rlncast/internal/text/format"
	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/units"
)

// forecast returns the lines that stand under a transfer's measured bytes and time, if the model has any.
func forecast(f *report.Forecast) string {
	if f == nil {
		return ""
	}
	figures := fmt.Sprintf("%v (%v to %v)", units.Size(f.Bytes.Mean), units.Size(f.Bytes.Low), units.Size(f.Bytes.High))
	inputs := "the measured loss"
	if !f.LossMeasured {
		inputs = "an assumed loss of " + format.Percent(f.WorstLoss)
	}
	if f.Rate > 0 {
		figures += fmt.Sprintf(" in %.2f s (%.2f to %.2f)", f.Seconds.Mean, f.Seconds.Low, f.Seconds.High)
		inputs += " at " + units.Rate(f.Rate).String()
	}
	return fmt.Sprintf("Predicted from %s:\n  %s\n", inputs, figures)
}
