package summary

import (
	"strings"
	"testing"

	"github.com/rlncast/rlncast/pkg/report"
)

func TestForecastStandsUnderTheMeasuredCost(t *testing.T) {
	bytes := report.Estimate{Mean: 3 << 20, Low: 2 << 20, High: 4 << 20}
	seconds := report.Estimate{Mean: 1.5, Low: 1.25, High: 2}
	for want, f := range map[string]report.Forecast{
		"Predicted from the measured loss at 20 Mbit/s:\n  3 MiB (2 MiB to 4 MiB) in 1.50 s (1.25 to 2.00)\n": {
			Bytes: bytes, Seconds: seconds, Rate: 20e6, LossMeasured: true,
		},
		"Predicted from an assumed loss of 0%:\n  3 MiB (2 MiB to 4 MiB)\n": {Bytes: bytes},
	} {
		var text strings.Builder
		r := report.Sender{Sent: report.Sent{First: 1, Bytes: 1 << 20}, Predicted: &f}
		if err := WriteSender(&text, r); err != nil || !strings.Contains(text.String(), "on the wire in 0.00 s\n"+want) {
			t.Errorf("got %q, %v, want %q", text.String(), err, want)
		}
	}
}
