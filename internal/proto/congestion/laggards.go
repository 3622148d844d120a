package congestion

import "time"

const (
	// A receiver becomes a laggard when it fails to keep up, and its speed is below
	// laggardShare of the fastest's. Waiting for it would cost that one nearly half
	// as much time again. Leaving it costs it no time, since every packet that does
	// reach it is of use.
	laggardShare = 0.7
	// It stays one until it is back at recoveredShare. The gap keeps a receiver near
	// the bound from changing sides at every report.
	recoveredShare = 0.8

	// maxExcusedLoss is the most random loss that does not count against a
	// receiver's speed. Up to there, overhead serves it better than a later turn.
	maxExcusedLoss = 0.5
)

// excused returns a figure of the path's speed as it would be without random loss.
func (p *Path) excused(speed float64) float64 {
	return speed / (1 - min(p.loss.random.loss(), maxExcusedLoss))
}

// failsToKeepUp reports whether the receiver has lately taken in much less than was sent.
func (p *Path) failsToKeepUp() bool {
	return p.speed.known() && p.excused(p.speed.share) < recoveredShare
}

// vouchedFor reports whether the user has set a rate, and nothing shows that it is too high for the path.
func (c *Controller) vouchedFor(p *Path) bool { return c.limited() && !p.narrow }

// markNarrow records that a path carries much less than the rate. What has been
// taken on trust as its random loss may then have been a queue's drops.
func (c *Controller) markNarrow(p *Path) {
	if c.vouchedFor(p) {
		p.loss = lossFilter{}
	}
	p.narrow = true
}

// markLaggards leaves at least the fastest receiver unmarked.
func (c *Controller) markLaggards(now time.Time, paths []*Path) {
	if c.inclusive {
		return
	}
	fastest := 0.0
	for _, p := range paths {
		fastest = max(fastest, p.excused(p.speed.peak()))
	}

	for _, p := range paths {
		speed := p.excused(p.speed.peak())
		fellBehind := p.failsToKeepUp() && speed < laggardShare*fastest

		// The fastest's peak may be a fluke, and the rate may be in a dip. So a laggard
		// is let back in by a rate that is within its reach only if it shows no strain.
		strained := p.failsToKeepUp() || p.queue > minQueueTarget || p.loss.inTrial()
		withinReach := speed >= recoveredShare*c.rate && !strained
		stillBehind := p.Laggard && speed < recoveredShare*fastest && !withinReach

		if p.Laggard && !stillBehind {
			// The sender may have been idle since the path gave its advice, which has to count at once.
			p.advisedAt = now
		}
		p.Laggard = fellBehind || stillBehind
		if p.Laggard {
			c.markNarrow(p)
		}
	}
}
