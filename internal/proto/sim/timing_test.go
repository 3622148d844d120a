package sim

import (
	"math"
	"testing"
	"time"

	"github.com/rlncast/rlncast/internal/proto/congestion"
	"github.com/rlncast/rlncast/pkg/netem"
	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/units"
	"github.com/rlncast/rlncast/test/testenv"
)

// timingCase changes a one-way transfer of 200 generations at 10 Mbit/s.
type timingCase struct {
	link   link
	change func(*world)
	want   report.TimingReason
}

func (c timingCase) run(t *testing.T) report.Receiver {
	w := smallWorld(t, c.link).oneWay(16, 1)
	if c.change != nil {
		c.change(w)
	}
	w.run(10 * time.Minute)

	r := w.nodes[0].outcome.Compare()
	if r.Timing == nil {
		t.Fatalf("nothing was measured: %+v", r)
	}
	t.Logf("%.3f ms against %+v", r.Measured.MeanMilliseconds, *r.Timing)
	if r.Timing.Reason != c.want || (r.Timing.Verdict == report.Agrees) != (c.want == "") {
		t.Errorf("%s because %q, want %q", r.Timing.Verdict, r.Timing.Reason, c.want)
	}
	return r
}

// withFeedback keeps the rate, and has outages repaired between the blocks.
func withFeedback(w *world) {
	w.cfg.OneWay = false
	w.cfg.Receivers = 1
	w.cfg.Omega = 3
}

// generations cuts the payload to a number of generations, which need not be whole.
func generations(n float64) func(*world) {
	return func(w *world) { w.data = w.data[:int(n*float64(small.K*small.PacketSize))] }
}

func TestMillisecondsAgreeAtAFixedRate(t *testing.T) {
	lossy := link{loss: netem.Independent(0.1)}
	bursts, err := netem.ParseLoss("gemodel 1% 9%")
	testenv.Must(t, err)

	testenv.Each(t, map[string]timingCase{
		"no loss":            {},
		"loss":               {link: lossy},
		"bursts":             {link: link{loss: bursts}},
		"a constant delay":   {link: link{loss: lossy.loss, delay: 2 * time.Second}},
		"a link that copes":  {link: link{loss: lossy.loss, rate: 11e6, buffer: mebibyte}},
		"repairs":            {link: lossy, change: withFeedback},
		"repairs with delay": {link: link{loss: lossy.loss, delay: 50 * time.Millisecond}, change: withFeedback},
		"no interleaving":    {link: lossy, change: func(w *world) { w.cfg.Interleave = 1 }},
		"one generation":     {change: generations(1)},
		"large batches":      {change: func(w *world) { w.cfg.Rate = 2 * units.Gbit }},
		"the starting rate, set by the user": {link: link{loss: lossy.loss, delay: 5 * time.Millisecond}, change: func(w *world) {
			withFeedback(w)
			w.cfg.Rate = congestion.StartRate
		}},
		"many announcements": {change: func(w *world) {
			w.cfg.Rate = 64 * units.Kbit
			generations(16)(w)
		}},
		"late timers": {link: lossy, change: func(w *world) {
			w.senderLateness = func(time.Duration) time.Duration { return time.Duration(w.random.Int64N(2e6)) }
		}},
	}, func(t *testing.T, c timingCase) { c.run(t) })
}

// With no loss there is no sampling error, so the prediction has to be as exact as the schedule.
func TestMillisecondsFollowAShallowBlock(t *testing.T) {
	testenv.Each(t, map[string]timingCase{
		"a last block of one":     {change: generations(9)},
		"a short last generation": {change: generations(1.05)},
		"a stream's short blocks": {change: func(w *world) { w.stream = true }},
	}, func(t *testing.T, c timingCase) {
		r := c.run(t)
		const firstBurst = 2.5 // A transfer starts this many milliseconds ahead of its rate, at most.
		if off := math.Abs(r.Measured.MeanMilliseconds - r.Predicted.MeanMilliseconds); off > firstBurst {
			t.Errorf("the prediction is off by %.3f ms", off)
		}
	})
}

func TestMillisecondsDisagreeOnASlowerLink(t *testing.T) {
	loss := netem.Independent(0.1)
	testenv.Each(t, map[string]timingCase{
		"a long queue":    {link: link{loss: loss, rate: 8e6, buffer: 10 * mebibyte}, want: report.Slower},
		"slightly slower": {link: link{loss: loss, rate: 9.8e6, buffer: 10 * mebibyte}, want: report.Queued},
		// Once the queue is full, the packets that it does not drop keep the sender's pace.
		"a full queue": {link: link{rate: 8e6, buffer: 40e3}, want: report.Queued},
		"a slow sender": {want: report.Slower, change: func(w *world) {
			w.senderLateness = func(time.Duration) time.Duration { return 10 * time.Millisecond }
		}},
	}, func(t *testing.T, c timingCase) { c.run(t) })
}

func TestMillisecondsHaveNoVerdictIfTheRateMoved(t *testing.T) {
	c := timingCase{link: link{rate: 5e6, buffer: 40e3}, change: withFeedback, want: report.RateChanged}
	if r := c.run(t); r.Timing.Verdict != report.NoVerdict || r.Timing.HighMilliseconds != 0 {
		t.Errorf("%+v", r.Timing)
	}
}

// A short transfer ends at the rate that it started with, having waited for reports on the way.
func TestMillisecondsHaveNoVerdictWhileTheRateIsFound(t *testing.T) {
	timingCase{link: link{delay: 5 * time.Millisecond}, want: report.RateNotKept, change: func(w *world) {
		withFeedback(w)
		generations(8)(w)
		w.cfg.Rate = 0
	}}.run(t)
}
