package congestion

import "time"

// The queue target is the queueing delay that a transfer aims at.
const (
	// targetQueueBytes is what a transfer aims to keep in the bottleneck's queue.
	// Beside a flow that fills the queue, that is what secures it a share.
	targetQueueBytes = 48 << 10
	// minQueueTarget is the least target, as shorter delays may be mere jitter.
	minQueueTarget = 5 * time.Millisecond
	// limitedQueueTarget is the least target under a limit. The user has chosen
	// that rate, so the controller needs more evidence to leave it.
	limitedQueueTarget = 25 * time.Millisecond
	// minQueuePackets is the least target on a path so slow that single packets show as delay.
	minQueuePackets = 3
)

// The queue is brought to its target over several reports and round trips, as a
// faster correction would act on old news and oscillate.
const (
	settlingReports    = 3
	settlingRoundTrips = 2
	minSettlingTime    = 40 * time.Millisecond
)

// The queue is compared with these fractions and multiples of its target.
const (
	// Under a quarter of the target, the queue counts as empty.
	emptyQueueDivisor = 4
	// Slow start pauses at half the target, since its next step would overshoot.
	slowStartQueueDivisor = 2
	// Over twice the target, the queue may be full and dropping packets.
	fullQueueFactor = 2
)

func (c *Controller) queueTarget(p *Path) time.Duration {
	rate := max(c.sustained(p), float64(MinRate))
	bits := max(p.buffer.targetBits(), minQueuePackets*c.packetBits)
	if c.vouchedFor(p) {
		return max(seconds(bits/rate), limitedQueueTarget)
	}
	return max(seconds(bits/rate), minQueueTarget)
}

// empty reports whether a queue is too short to show that the path is in full use.
func (c *Controller) empty(queue, target time.Duration) bool {
	noise := max(minQueueTarget, c.timeFor(c.packetBits))
	return queue < min(target/emptyQueueDivisor, noise)
}

// rateForQueue returns the rate that moves the path's queue towards its target.
func (c *Controller) rateForQueue(p *Path, m measurement, target time.Duration) float64 {
	// As in LEDBAT (RFC 6817), the correction is proportional to the distance from the target.
	settlingTime := max(minSettlingTime, settlingReports*c.interval, settlingRoundTrips*p.baseRTT)
	correction := (target - m.queue).Seconds() / settlingTime.Seconds()

	// What a full queue dropped is no part of what the path carries.
	undropped := p.loss.undropped(m.network)
	arrival := min(m.arrivalRate*undropped, maxOvershoot*m.pacedRate)
	doubled := slowStartGain * min(arrival, m.sendingRate*p.loss.accepted(m.network))

	switch {
	case m.queue > target:
		draining := max(arrival, min(p.recentSpeed(), m.pacedRate)) * max(1+correction, maxDecrease)
		// A receiver that has paused makes its path seem slow, so the cut is bounded. Drops are no illusion.
		lowest := maxDecrease * min(m.pacedRate*undropped, p.topSpeed())
		return min(max(draining, lowest), maxOvershoot*c.rate)

	case p.growth.slowStart() && p.queue < target/slowStartQueueDivisor:
		if c.probe.running && !c.limited() {
			// A probe follows the highest advice, so merely repeating the rate would uphold it.
			return doubled
		}
		return max(c.rate, doubled)

	case p.queue > target && !c.empty(m.queue, target):
		// The queue has just leapt. It is too early to cut, but not to stop at what the path has shown.
		return c.sustained(p)

	case p.growth.slowStart():
		return min(c.rate, max(doubled, p.topSpeed()))

	case c.empty(m.queue, target):
		p.growth.accelerate(m)
		// A busy sender falls short of any rate, which is no reason to stay at this one.
		tried := min(m.pacedRate, maxShortfall*arrival)
		return max(c.rate, (1+p.growth.step)*tried, min(doubled, p.growth.threshold))

	default:
		filling := (1 + min(correction, maxStep)) * arrival
		return max(c.rate, filling)
	}
}

// bufferShare is the share of a small buffer that a transfer aims to fill.
const bufferShare = 0.4

// buffer is what is known of the size of a bottleneck's queue.
type buffer struct {
	mostBits   float64 // The most of the transfer that has been seen waiting there.
	overflowed bool    // The queue has dropped packets, so it holds little more than that.
}

func (b *buffer) add(queue time.Duration, deliveredRate float64) {
	b.mostBits = max(b.mostBits, queue.Seconds()*deliveredRate)
}

// targetBits returns how much the transfer should keep in the queue.
func (b *buffer) targetBits() float64 {
	const usual = targetQueueBytes * bitsPerByte
	if !b.overflowed {
		return usual
	}
	return min(bufferShare*b.mostBits, usual)
}
