package congestion

import (
	"testing"
	"time"
)

// report returns the sample of a receiver that has heard that many packets, sent at StartRate.
func report(heard, received uint64, rtt time.Duration) Sample {
	left := epoch.Add(time.Duration(heard) * 100 * time.Microsecond)
	return Sample{
		Now:      left.Add(rtt),
		Sent:     heard,
		Began:    epoch,
		Heard:    heard,
		Left:     Departure{At: left, Rate: StartRate},
		RTT:      rtt,
		Received: received,
	}
}

func TestOneLongRoundTripIsNoQueue(t *testing.T) {
	c := New(0, testPacket, false)
	p := &Path{Pilot: true}
	for i, step := range []struct {
		rtt       time.Duration
		congested bool
	}{
		{time.Millisecond, false},
		{time.Millisecond, false},
		{20 * time.Millisecond, false},
		{20 * time.Millisecond, true},
	} {
		heard := uint64(i+1) * 100
		c.Observe(p, report(heard, heard, step.rtt))
		if p.congested != step.congested {
			t.Errorf("report %d: congested is %v", i, p.congested)
		}
	}
}

func TestAnInterruptionIsNotLoss(t *testing.T) {
	c := New(StartRate, testPacket, false)
	p := &Path{}
	c.Observe(p, report(100, 100, time.Millisecond))
	p.Interrupt()
	c.Observe(p, report(5000, 100, time.Millisecond))
	c.Observe(p, report(6000, 1000, time.Millisecond))
	if !p.Measured() || !near(p.Loss(), 0.1) {
		t.Errorf("the loss is %g", p.Loss())
	}
}

func TestReadingABacklogDoesNotRaiseTheCarriedRate(t *testing.T) {
	const rate = float64(StartRate)
	p := Path{measured: report(100, 100, 6*time.Millisecond)}
	m := p.measure(report(200, 200, time.Millisecond), testPacket*bitsPerByte)
	if !near(m.arrivalRate, 2*rate) || !near(m.carriedRate, rate) {
		t.Errorf("arrival at %g, carried at %g", m.arrivalRate, m.carriedRate)
	}
}

func TestTheSendersPausesDoNotMakeAPathSeemSlow(t *testing.T) {
	p := Path{measured: report(100, 100, time.Millisecond)}
	end := report(200, 200, time.Millisecond)
	end.Left.At = end.Left.At.Add(time.Second)
	end.Left.Paused = time.Second
	if m := p.measure(end, testPacket*bitsPerByte); !near(m.carriedRate, float64(StartRate)) {
		t.Errorf("carried at %g", m.carriedRate)
	}
}
