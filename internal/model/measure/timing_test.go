package measure

import (
	"math"
	"strings"
	"testing"
	"time"

	"github.com/rlncast/rlncast/pkg/report"
)

func TestMarginsAreWhereChanceReachesTheRisk(t *testing.T) {
	const (
		draws = 200
		risk  = 1e-3
	)
	pmf := []float64{0.7, 0.2, 0.05, 0, 0.05}
	below, above := margins(pmf, draws, risk)
	for _, seen := range []float64{meanOf(pmf) - below, meanOf(pmf) + above} {
		if chance := Chance(pmf, seen, draws); math.Abs(chance/risk-1) > 0.2 {
			t.Errorf("a mean of %v has a chance of %v", seen, chance)
		}
	}
}

func TestTheRangeTakesNothingFromMeasuredTimes(t *testing.T) {
	judge := func(elapsed time.Duration) report.Comparison {
		m := NewMeter(ideal, 1)
		for range 100 {
			m.Add(Observation{Deadline: 12, Received: 12, Delay: 10, Last: 9, Elapsed: elapsed, Slot: time.Millisecond})
		}
		return m.Compare()
	}
	onTime := judge(9 * time.Millisecond)
	slow := judge(11 * time.Millisecond)

	if onTime.Timing.HighMilliseconds != slow.Timing.HighMilliseconds || slow.Timing.PredictedMilliseconds != slow.Predicted.MeanMilliseconds {
		t.Errorf("%+v became %+v", onTime.Timing, slow.Timing)
	}
	if !strings.Contains(text(t, onTime), "milliseconds agrees") || !strings.Contains(text(t, slow), "milliseconds disagrees") {
		t.Errorf("%+v and %+v", onTime.Timing, slow.Timing)
	}
	if !slow.Predicted.Agrees {
		t.Error("the times changed the verdict on transmissions")
	}
}

func TestOnlyAChangeAmongFirstTransmissionsCounts(t *testing.T) {
	const (
		slot  = time.Millisecond
		other = 2 * time.Millisecond
	)
	var now time.Time
	packet := func(slot time.Duration) func(*Pace) { return func(p *Pace) { p.Packet(now, 0, slot) } }
	announce := func(slot time.Duration) func(*Pace) { return func(p *Pace) { p.Announced(now, slot, 0, 0) } }

	for name, c := range map[string]struct {
		events  []func(*Pace)
		changed bool
	}{
		"before the data":       {[]func(*Pace){announce(other), announce(slot), packet(slot), announce(slot)}, false},
		"during later repairs":  {[]func(*Pace){packet(slot), announce(slot), announce(other)}, false},
		"during the last block": {[]func(*Pace){packet(slot), announce(other)}, true},
		"between two rounds":    {[]func(*Pace){packet(slot), announce(slot), announce(other), packet(other)}, true},
	} {
		m := listen(t, NewMeter(ideal, 1), "10%", 50, 15)
		for _, event := range c.events {
			event(&m.Pace)
		}
		if saysSo := strings.Contains(text(t, m.Compare()), string(report.RateChanged)); saysSo != c.changed {
			t.Errorf("a change %s: %+v", name, m.Compare().Timing)
		}
	}
}

func TestClocksThatDriftAreNoQueue(t *testing.T) {
	var p Pace
	start := time.Unix(1, 0)
	for minute := range 600 {
		elapsed := time.Duration(minute) * time.Minute
		now := start.Add(elapsed + elapsed/10_000)
		p.Packet(now, 0, time.Millisecond)
		p.Announced(now, time.Millisecond, elapsed, 0)
	}
	if queue := p.queueMilliseconds(); queue != 0 {
		t.Errorf("100 ppm passed for a queue of %v ms", queue)
	}
}

func TestTheSummaryHasNoExponents(t *testing.T) {
	out := text(t, listen(t, NewMeter(ideal, 1), "1%", 100, 30).Compare())
	if !strings.Contains(out, "<0.0001%") || strings.Contains(out, "e-") || strings.Contains(out, "mean delay") {
		t.Error("the table mixes notations, or misnames its mean")
	}
}
