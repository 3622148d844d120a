package summary

import (
	"github.com/rlncast/rlncast/internal/text/format"
	"github.com/rlncast/rlncast/pkg/report"
)

func milliseconds(x float64) string { return format.Digits(x, 4) }

// timingVerdict returns a paragraph on the delay in milliseconds, or "" for a report that has none.
func timingVerdict(t *report.Timing) string {
	if t == nil {
		return ""
	}
	const subject = "The delay in milliseconds"
	expected := milliseconds(t.LowMilliseconds) + " to " + milliseconds(t.HighMilliseconds)

	switch {
	case t.Verdict == report.Agrees:
		return format.Paragraph("%s agrees: the announced rate allows %s.", subject, expected)
	case t.Verdict == report.NoVerdict:
		return format.Paragraph("%s has no verdict, because %s.", subject, t.Reason)
	case t.Reason == report.Faster:
		return format.Paragraph("%s disagrees: it is below the %s that the announced rate allows.", subject, expected)
	}

	const cause = "A link or a machine is slower than the sender's rate."
	if t.Reason == report.Queued {
		return format.Paragraph("%s disagrees: packets also waited %s ms in a queue. %s",
			subject, milliseconds(t.QueueMilliseconds), cause)
	}
	return format.Paragraph("%s disagrees: it is above the %s that the announced rate allows. %s", subject, expected, cause)
}
