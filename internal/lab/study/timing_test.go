package study

import (
	"testing"
	"time"

	"github.com/rlncast/rlncast/internal/lab/study/studytest"
)

func TestMillisecondsAreJudgedForTheRequestedLoss(t *testing.T) {
	for _, c := range []struct {
		requested, actual string
		slot              time.Duration
		want              string
	}{
		{"10%", "", time.Millisecond, "agrees"},
		{bursts, "", time.Millisecond, "agrees"},
		{"10%", "", 1100 * time.Microsecond, "disagrees"},
		{"10%", "", 900 * time.Microsecond, "disagrees"},
		// The receiver itself agrees, as it predicts for the loss that it measured.
		{"10%", "25%", time.Millisecond, "disagrees"},
	} {
		p := point(c.requested, c.actual)
		p.Slot = time.Millisecond
		p.ActualSlot = c.slot
		record := p.Record(t)
		record.Sender.Group = nil
		s := read(t, studytest.Write(t, record))

		if cell := lastLine(t, s); cell("ms_verdict") != c.want || cell("ms_predicted") != cell("predicted_mean_ms") {
			t.Errorf("%+v: %+v", c, s.Rows()[1].Time)
		}
		if sum := s.Summary(); sum.Flagged() != (c.actual != "") {
			t.Errorf("%+v: milliseconds must not decide what is flagged: %+v", c, sum)
		}
	}
}
