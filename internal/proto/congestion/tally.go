package congestion

import "math"

// significantErrors is by how many standard errors two loss rates must differ
// to count as different. Two is the usual bound, for about 95% confidence.
const significantErrors = 2

// tally counts lost packets among the latest sent.
type tally struct {
	lost  float64
	total float64
}

func (t tally) loss() float64 { return t.lost / max(t.total, 1) }

func (t tally) arrived() float64 { return t.total - t.lost }

// standardError is that of loss, if packets are lost independently.
func (t tally) standardError() float64 {
	return math.Sqrt(t.loss() * (1 - t.loss()) / max(t.total, 1))
}

// add takes in more packets. It scales the older ones down, so that the total stays within memory.
func (t *tally) add(more tally, memory float64) {
	room := max(memory-more.total, 0)
	keep := min(1, room/max(t.total, 1))
	t.lost = t.lost*keep + more.lost
	t.total = t.total*keep + more.total
}

// chanceDifference returns how far the losses of two tallies may differ by chance.
func chanceDifference(a, b tally) float64 {
	return significantErrors * math.Hypot(a.standardError(), b.standardError())
}
