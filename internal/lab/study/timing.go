package study

import (
	"fmt"
	"maps"
	"slices"

	"github.com/rlncast/rlncast/internal/model/measure"
	"github.com/rlncast/rlncast/internal/text/term"
	"github.com/rlncast/rlncast/pkg/report"
)

// olderReport is the reason for no verdict on a report that has no timing of its own.
const olderReport report.TimingReason = "the report does not say whether the rate was fixed"

// judgeTime tests the row's milliseconds, on the channel that stands for it. The
// verdict never flags the row, since a busy machine is enough to fail it.
func (r *Row) judgeTime(risk float64) {
	switch {
	case r.Timing == nil:
		r.Time = report.Timing{Verdict: report.NoVerdict, Reason: olderReport}
	case r.Timing.Verdict == report.NoVerdict:
		r.Time = *r.Timing
	default:
		j := r.ownChannel()
		expected := measure.Expected{
			Milliseconds: r.milliseconds(j.MeanTransmissions),
			K:            r.K,
			Overheads:    j.overheads,
			Draws:        j.samples,
		}
		r.Time = expected.Judge(*r.Timing, r.Measured.MeanMilliseconds, risk)
	}
}

// milliseconds returns how long some transmissions take at the rate that the
// sender announced, or 0 if it announced none.
func (r *Row) milliseconds(transmissions float64) float64 {
	if r.Predicted.MeanTransmissions <= 0 {
		return 0
	}
	return transmissions * r.Predicted.MeanMilliseconds / r.Predicted.MeanTransmissions
}

// TimeSummary counts the verdicts on milliseconds.
type TimeSummary struct {
	Agree    int
	Disagree int
	// Unjudged counts the rows with no verdict, by the reason.
	Unjudged map[report.TimingReason]int
}

func (s *TimeSummary) add(t report.Timing) {
	switch t.Verdict {
	case report.Agrees:
		s.Agree++
	case report.Disagrees:
		s.Disagree++
	default:
		if s.Unjudged == nil {
			s.Unjudged = map[report.TimingReason]int{}
		}
		s.Unjudged[t.Reason]++
	}
}

// sentences states the counts as one paragraph.
func (s TimeSummary) sentences() string {
	text := "Milliseconds were not tested."
	if judged := s.Agree + s.Disagree; judged > 0 {
		text = fmt.Sprintf("%d of %d delays in milliseconds agree with the model at the announced rate.", s.Agree, judged)
	}
	if s.Disagree > 0 {
		text += " A slow link or a busy machine can cause the rest, so they are not flagged."
	}
	for _, reason := range slices.Sorted(maps.Keys(s.Unjudged)) {
		text += fmt.Sprintf(" There is no verdict on %d, because %s.", s.Unjudged[reason], term.Clean(string(reason)))
	}
	return text
}
