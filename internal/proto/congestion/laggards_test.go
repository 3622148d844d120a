package congestion

import (
	"testing"

	"github.com/rlncast/rlncast/pkg/units"
)

// reading returns a speedometer that has read that speed, which was that share of what was sent.
func reading(speed units.Rate, share float64) speedometer {
	return speedometer{newPeak: float64(speed), share: share, turnedAt: epoch}
}

func TestALaggardHasToRecoverWell(t *testing.T) {
	c := New(0, testPacket, false)
	slow := &Path{}
	paths := []*Path{slow, {speed: reading(StartRate, 1)}}
	for i, step := range []struct {
		share   float64
		laggard bool
	}{{0.75, false}, {0.65, true}, {0.75, true}, {0.85, false}} {
		slow.speed = reading(units.Rate(step.share*float64(StartRate)), step.share)
		c.markLaggards(epoch, paths)
		if slow.Laggard != step.laggard {
			t.Errorf("step %d: laggard is %v at a share of %g", i, slow.Laggard, step.share)
		}
	}
}

func TestWhoIsALaggard(t *testing.T) {
	for name, c := range map[string]struct {
		speed      speedometer
		randomLoss float64
		laggard    bool
	}{
		"a slow port":               {speed: reading(StartRate/2, 0.5), laggard: true},
		"random loss":               {speed: reading(StartRate/2, 0.5), randomLoss: 0.5},
		"very high random loss":     {speed: reading(StartRate/4, 0.25), randomLoss: 0.75, laggard: true},
		"a reading at a lower rate": {speed: reading(StartRate/2, 1)},
		"no reading":                {},
	} {
		p := &Path{speed: c.speed}
		p.loss.acceptAsRandom(tally{lost: 1000 * c.randomLoss, total: 1000})
		fast := &Path{speed: reading(StartRate, 1)}
		other := *p

		New(0, testPacket, false).markLaggards(epoch, []*Path{p, &other, fast})
		if p.Laggard != c.laggard || fast.Laggard {
			t.Errorf("%s: laggard is %v, and %v for the fast one", name, p.Laggard, fast.Laggard)
		}
	}
}
