package congestion

import "time"

const (
	// maxStep is the most by which the rate rises in one round outside slow start.
	// On a short path, an overshoot that small builds a queue slowly enough to be seen in time.
	maxStep = 0.125
	// minStep is the first step after a queue has overflowed.
	minStep = 0.002
	// A step doubles after each round in which the path had no queue, but no sooner
	// than after a few measurements or, if those are long, doublingPackets.
	doublingMeasurements = 4
	doublingPackets      = 512
)

// growth says how fast a path's rate may rise. Where an overshoot shows late, or
// only as loss, the rate leaves the known capacity slowly and then ever faster,
// as in CUBIC (RFC 9438). The zero value is in slow start.
type growth struct {
	step      float64 // It is 0 in slow start.
	threshold float64 // After a deep cut, the rate doubles until it is back here.
	doubleAt  uint64  // The step doubles once this packet has been heard.
}

func (g *growth) slowStart() bool { return g.step == 0 }

// restart begins anew with that step, after congestion.
func (g *growth) restart(step float64, m measurement) {
	g.step = min(max(step, minStep), maxStep)
	g.doubleAt = m.end.Sent + uint64(min(doublingMeasurements*m.packets, doublingPackets))
}

// accelerate takes note of a measurement that showed no queue.
func (g *growth) accelerate(m measurement) {
	if !g.slowStart() && m.end.Heard >= g.doubleAt {
		g.restart(2*g.step, m)
	}
}

// stepForQueue returns the step that would fill half of the queue's target within a round trip.
func stepForQueue(target, roundTrip time.Duration) float64 {
	return target.Seconds() / 2 / roundTrip.Seconds()
}

// unhindered reports whether the path has no capacity to be careful about.
func (g *growth) unhindered() bool { return g.slowStart() || g.step == maxStep }
