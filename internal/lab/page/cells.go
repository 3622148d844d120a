package page

import (
	"fmt"

	"github.com/rlncast/rlncast/internal/text/format"
	"github.com/rlncast/rlncast/pkg/report"
)

// percent shows every probability on the page, so that all are in one notation.
var percent = format.PlainPercent

func hundredths(x float64) string { return fmt.Sprintf("%.2f", x) }

func milliseconds(x float64) string { return format.Digits(x, 4) }

// span shows a range, or one value if its ends look alike.
func span(show func(float64) string, low, high float64) string {
	if show(low) == show(high) {
		return show(low)
	}
	return show(low) + " to " + show(high)
}

func percentSpan(low, high float64) string { return span(percent, low, high) }

func hundredthsSpan(low, high float64) string { return span(hundredths, low, high) }

// formatOutage shows the measured outage, and its upper limit too if no outage was seen.
func formatOutage(measured float64, interval report.Interval) string {
	if measured == 0 {
		return "0% (< " + percent(interval.High) + ")"
	}
	return percent(measured)
}

func formatCPU(seconds, baseline float64) string {
	if seconds <= 0 || baseline <= 0 {
		return "unknown"
	}
	return fmt.Sprintf("%.1f (%.2f×)", seconds, seconds/baseline)
}
