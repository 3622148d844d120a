package congestion

import (
	"testing"
	"time"

	"github.com/rlncast/rlncast/pkg/units"
)

// Rates in these tests are multiples of StartRate, at which the queue target is 5 ms.
func TestAdvice(t *testing.T) {
	const rate = float64(StartRate)
	for name, c := range map[string]struct {
		slowStart  bool
		threshold  float64
		queue      time.Duration
		arrival    float64
		overflowed float64
		want       float64
	}{
		"slow start":                {slowStart: true, arrival: 1, want: 2},
		"no queue":                  {arrival: 1, want: 1.125},
		"a busy sender":             {arrival: 0.6, want: 1.125},
		"a burst":                   {arrival: 5, want: 1.125},
		"below the threshold":       {threshold: 1.5, arrival: 1, want: 1.5},
		"a queue under its target":  {queue: 3 * time.Millisecond, arrival: 1, want: 1.05},
		"a queue over its target":   {queue: 9 * time.Millisecond, arrival: 1, want: 0.9},
		"a very long queue":         {queue: time.Second, arrival: 1, want: 0.7},
		"a few drops in the socket": {arrival: 1, overflowed: 1, want: 1.125},
		"more drops in the socket":  {arrival: 1, overflowed: 10, want: 0.85},
		"a socket that drops half":  {arrival: 1, overflowed: 50, want: 0.7},
	} {
		controller := New(0, testPacket, false)
		p := &Path{queue: c.queue, baseRTT: time.Millisecond}
		if !c.slowStart {
			p.growth = growth{step: maxStep, threshold: c.threshold * rate}
		}

		controller.advise(p, measurement{
			end:         Sample{Now: epoch},
			packets:     100,
			overflowed:  c.overflowed,
			arrivalRate: c.arrival * rate,
			pacedRate:   rate,
			sendingRate: rate,
			carriedRate: rate,
			queue:       c.queue,
		})
		if !near(p.advice/rate, c.want) || p.congested != (c.want < 1) {
			t.Errorf("%s: the advice is %g, want %g; congested is %v", name, p.advice/rate, c.want, p.congested)
		}
	}
}

func TestAQueueThatHasOverflowedGetsASmallerTarget(t *testing.T) {
	c := New(0, testPacket, false)
	p := &Path{speed: reading(2*units.Mbit, 1)}
	p.buffer.add(100*time.Millisecond, float64(2*units.Mbit))
	before := c.queueTarget(p)
	p.buffer.overflowed = true
	if after := c.queueTarget(p); before < 100*time.Millisecond || !near(after.Seconds(), 0.04) {
		t.Errorf("the target went from %v to %v", before, after)
	}
}

func TestGrowthStartsSlowlyAfterAnOverflow(t *testing.T) {
	after := func(packets uint64) measurement {
		return measurement{end: Sample{Sent: packets, Heard: packets}, packets: intervalPackets}
	}
	var g growth
	g.restart(0, after(0))
	for rounds, want := range []float64{1, 2, 4, 8, 16, 32, maxStep / minStep, maxStep / minStep} {
		g.accelerate(after(uint64(rounds) * doublingPackets))
		if !near(g.step, want*minStep) {
			t.Errorf("after %d rounds the step is %g", rounds, g.step)
		}
	}
}
