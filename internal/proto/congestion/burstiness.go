package congestion

import "math"

const (
	// burstinessWeight is the weight of one measurement in the moving average.
	burstinessWeight = 1.0 / 16
	// maxDispersion bounds what one measurement adds, so that one outage does not count for long.
	maxDispersion = 50
	// minBurstyLoss stands in for a lower loss, whose variance is too small to divide by.
	minBurstyLoss = 0.02
)

// burstiness measures how much more a path's loss varies than it would if packets
// were lost independently. It compares each measurement with the one before at
// a similar rate, so that a lasting change counts only once.
type burstiness struct {
	last       tally
	lastRate   float64
	dispersion float64 // This is the variance, as a multiple of that under independence.
}

func (b *burstiness) add(packets tally, rate float64) {
	last := b.last
	alike := last.total > 0 && packets.total > 0 && similar(rate, b.lastRate)
	b.last = packets
	b.lastRate = rate
	if !alike {
		return
	}
	total := last.total + packets.total
	loss := min(max((last.lost+packets.lost)/total, minBurstyLoss), 1-minBurstyLoss)
	variance := loss * (1 - loss) * (1/last.total + 1/packets.total)

	change := packets.loss() - last.loss()
	b.dispersion += burstinessWeight * (min(change*change/variance, maxDispersion) - b.dispersion)
}

// factor returns by how much to widen a bound that assumes independent loss.
func (b *burstiness) factor() float64 { return math.Sqrt(max(b.dispersion, 1)) }
