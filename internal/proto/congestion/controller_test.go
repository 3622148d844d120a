package congestion

import (
	"cmp"
	"math"
	"testing"
	"time"

	"github.com/rlncast/rlncast/pkg/units"
)

// At StartRate, a packet of testPacket bytes takes 100 µs.
const testPacket = 1250

var epoch = time.Unix(1, 0)

func near(got, want float64) bool { return math.Abs(got-want) <= 1e-6*math.Abs(want) }

// advising returns a pilot that has just advised a rate, and is congested if that is below StartRate.
func advising(now time.Time, rate units.Rate) *Path {
	p := &Path{advice: float64(rate), advisedAt: now, congested: rate < StartRate}
	if p.congested {
		p.troubledAt = now
	}
	return p
}

func oneSlowOfThree(now time.Time) []*Path {
	return []*Path{advising(now, 10*units.Mbit), advising(now, 200*units.Mbit), advising(now, 300*units.Mbit)}
}

func TestTheRateFollowsTheSlowestExceptInAProbe(t *testing.T) {
	c := New(0, testPacket, false)
	for _, step := range []struct {
		at   time.Duration
		want units.Rate
	}{
		{0, 300 * units.Mbit},
		{minProbeTime + time.Millisecond, 300 * units.Mbit},
		{minProbeTime + 2*time.Millisecond, 10 * units.Mbit},
		{minProbeTime + firstProbeGap, 10 * units.Mbit},
		{minProbeTime + firstProbeGap + time.Millisecond, 300 * units.Mbit},
	} {
		now := epoch.Add(step.at)
		c.Steer(now, oneSlowOfThree(now))
		if c.Rate() != step.want {
			t.Errorf("at %v the rate is %v, want %v", step.at, c.Rate(), step.want)
		}
	}
}

func TestAnInclusiveControllerAlwaysFollowsTheSlowest(t *testing.T) {
	c := New(0, testPacket, true)
	c.Steer(epoch, oneSlowOfThree(epoch))
	if c.Rate() != 10*units.Mbit {
		t.Errorf("the rate is %v", c.Rate())
	}
}

func TestTheRateStaysWithinItsBounds(t *testing.T) {
	for name, c := range map[string]struct{ limit, advice, want units.Rate }{
		"the limit":               {units.Mbit, units.Gbit, units.Mbit},
		"the minimum":             {0, units.Kbit, MinRate},
		"a limit under a minimum": {MinRate / 2, units.Kbit, MinRate / 2},
	} {
		controller := New(c.limit, testPacket, false)
		controller.Steer(epoch, []*Path{advising(epoch, c.advice)})
		if controller.Rate() != c.want {
			t.Errorf("%s: the rate is %v, want %v", name, controller.Rate(), c.want)
		}
	}
}

func TestOldAdviceIsIgnored(t *testing.T) {
	c := New(0, testPacket, false)
	c.Steer(epoch.Add(time.Second), []*Path{advising(epoch, units.Mbit)})
	if c.Rate() != StartRate {
		t.Errorf("the rate is %v", c.Rate())
	}
}

func TestAPathOfUnknownSpeedDoesNotSetTheRateBesideAKnownOne(t *testing.T) {
	c := New(0, testPacket, false)
	c.probe.count = 1
	known := advising(epoch, 90*units.Mbit)
	known.speed = reading(StartRate, 1)
	c.Steer(epoch, []*Path{known, advising(epoch, units.Mbit)})
	if c.Rate() != 90*units.Mbit {
		t.Errorf("the rate is %v", c.Rate())
	}
}

func TestAProbeLastsWhileTheRateGrows(t *testing.T) {
	const round = 100 * time.Millisecond
	var p probe
	p.start(epoch, 1)
	for i, step := range []struct {
		rate    float64
		running bool
	}{{2, true}, {4, true}, {4.5, true}, {4.5, true}, {4.9, false}} {
		p.follow(epoch.Add(time.Duration(i+1)*round), step.rate, round)
		if p.running != step.running {
			t.Errorf("step %d: running is %v", i, p.running)
		}
	}
}

func TestProbesBecomeRarer(t *testing.T) {
	var p probe
	now := epoch
	for _, gap := range []float64{0.25, 1, 4, 16, 60, 60} {
		p.start(now, 1)
		now = now.Add(2 * minProbeTime)
		p.follow(now, 1, 0)

		now = now.Add(seconds(gap))
		if p.allowed(now.Add(-time.Millisecond)) || !p.allowed(now) {
			t.Fatalf("the next probe is not allowed after just %g s", gap)
		}
	}
}

func TestTheFirstPacketsAreBounded(t *testing.T) {
	for name, c := range map[string]struct {
		limit units.Rate
		size  units.Size
		rtt   time.Duration
		want  uint64
	}{
		"a share of the payload": {size: 6000 * testPacket, want: 1000},
		"a tiny payload":         {size: testPacket, want: minWindow},
		"a short path":           {size: 6000 * testPacket, rtt: time.Millisecond, want: minWindow + 110},
		"a limit":                {limit: StartRate, size: testPacket, want: 10_000},
	} {
		controller := New(c.limit, testPacket, false)
		controller.StartCarefully(c.size)
		controller.baseRTT = cmp.Or(c.rtt, unknownRTT)

		sent := uint64(0)
		for sent < 10_000 && controller.Allows(sent) {
			sent++
		}
		if max(sent, c.want)-min(sent, c.want) > 1 {
			t.Errorf("%s: %d packets may go, want %d", name, sent, c.want)
		}
	}
}

func TestTheStartEndsOnlyWhenAPathBearsOutTheRate(t *testing.T) {
	for name, c := range map[string]struct {
		rate  units.Rate
		speed units.Rate // It is 0 if it has not been read.
		want  bool
	}{
		"one doubling":           {rate: 2 * StartRate},
		"two doublings":          {rate: 4 * StartRate, want: true},
		"a slow path, uncut":     {rate: StartRate, speed: StartRate / 10},
		"a slow path, doubled":   {rate: 4 * StartRate, speed: StartRate / 10},
		"a slow path, after cut": {rate: StartRate / 10, speed: StartRate / 10, want: true},
		"a fast path":            {rate: 10 * StartRate, speed: StartRate, want: true},
	} {
		controller := New(0, testPacket, false)
		controller.rate = float64(c.rate)
		var p Path
		if c.speed > 0 {
			p.speed = speedometer{newPeak: float64(c.speed), turnedAt: time.Unix(1, 0)}
		}
		if got := controller.pastStart(p.speed.known(), []*Path{&p}); got != c.want {
			t.Errorf("%s: past the start is %v", name, got)
		}
	}
}
