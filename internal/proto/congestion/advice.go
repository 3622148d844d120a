package congestion

import "time"

// These bound the change of rate that one measurement can advise.
const (
	// maxDecrease is the deepest cut for a queue or an overflowing socket. CUBIC
	// (RFC 9438) cuts its window by the same factor.
	maxDecrease = 0.7
	// slowStartGain doubles the rate, as TCP's slow start doubles its window (RFC 5681).
	slowStartGain = 2
	// thresholdShare is the slow-start threshold, as a share of the path's speed
	// when congestion began. TCP also takes a half.
	thresholdShare = 0.5
	// maxOvershoot bounds how far a measured rate is believed to exceed the
	// sending rate. Packets that waited somewhere arrive closer together than they left.
	maxOvershoot = 1.1
	// maxOverrun is by how much the rate may exceed a path's speed while its queue builds up.
	maxOverrun = 1.3
	// doubtfulGain is by how much the rate may exceed a path's speed while its loss is unexplained.
	doubtfulGain = 1.03
	// maxShortfall is the factor by which a busy sender may miss its rate, and
	// still count as having tried that rate.
	maxShortfall = 2
)

const (
	// toleratedOverflow is the share of packets that a receiver's socket may drop.
	// So few are cheaper to repair than to avoid.
	toleratedOverflow = 0.01
	// overflowBackoff, less the share that was dropped, scales the rate after an
	// overflow. It is below 1 so that the socket's buffer drains.
	overflowBackoff = 0.95
)

// advise works out the rate that one path alone would ask for. The queueing delay
// proposes a rate, and the path's speed, the socket's drops, the loss and fairness
// to other flows may each lower it.
func (c *Controller) advise(p *Path, m measurement) {
	now := m.end.Now
	p.learn(m)
	target := c.queueTarget(p)

	wasCongested := p.congested
	p.congested = m.queue > target
	if p.congested {
		p.queuedAt = now
		p.growth.restart(stepForQueue(target, p.baseRTT), m)
	}
	p.advice = c.rateForQueue(p, m, target)
	c.heedSpeed(p, m, target)
	c.heedOverflow(p, m)
	c.heedLoss(p, m, target)
	if !p.growth.slowStart() || p.failsToKeepUp() {
		// A few packets that passed in a burst are no reason for a leap, on a path that has shown its limit.
		p.advice = min(p.advice, max(c.rate, slowStartGain*p.topSpeed()))
	}

	switch {
	case m.queue > target:
		// What the path carries while it has a queue, it will carry once that has drained.
		p.growth.threshold = max(thresholdShare*c.sustained(p), p.recentSpeed())
	case p.congested && !wasCongested:
		p.growth.threshold = thresholdShare * c.sustained(p)
	}

	lossExplained := !p.loss.inTrial() && !p.loss.inDoubt()
	p.clear = !p.congested && c.empty(m.queue, target) && lossExplained && p.growth.unhindered()
	c.heedOtherFlows(p, m, target)

	p.adviceGap = now.Sub(p.advisedAt)
	p.advisedAt = now
	if p.congested || p.advice < c.rate || m.queue > minQueueTarget {
		p.troubledAt = now
	}
}

// learn updates what is known of the path's speed, buffer and loss.
func (p *Path) learn(m measurement) {
	// A shaper that has been idle lets the first packets through at any speed.
	firstBurst := p.advisedAt.IsZero() && p.queue > minQueueTarget
	if !firstBurst {
		p.speed.add(m)
	}
	p.buffer.add(m.queue, m.deliveredRate())
	p.loss.review(m)
}

// heedSpeed lowers the advice at once if the rate is far beyond the path's. A slow
// path's queue would take long to show its target, and be overflowing all the while.
func (c *Controller) heedSpeed(p *Path, m measurement, target time.Duration) {
	if m.queue > minQueueTarget && p.failsToKeepUp() && min(c.rate, m.pacedRate) > maxOverrun*c.sustained(p) {
		c.markNarrow(p)
		p.advice = min(p.advice, c.sustained(p))
		p.congested = true
		p.growth.restart(stepForQueue(target, p.baseRTT), m)
	}
}

// heedOverflow lowers the advice if the receiver's socket drops too many packets.
func (c *Controller) heedOverflow(p *Path, m measurement) {
	if m.overflowed <= toleratedOverflow*m.packets {
		return
	}
	factor := max(maxDecrease, overflowBackoff-m.overflowed/m.packets)
	p.advice = min(p.advice, min(c.rate, m.pacedRate)*factor)
	p.congested = true
	p.growth.restart(maxStep, m)
}

// heedOtherFlows lowers the advice to leave room for other traffic, unless the user has set a limit.
func (c *Controller) heedOtherFlows(p *Path, m measurement, target time.Duration) {
	// A flow that was there first hides its queue in this path's shortest round
	// trip, but not in the other paths'.
	priorQueue := max(p.baseRTT-c.baseRTT-baseRTTTolerance, 0)
	saturated := m.queue > target && m.queue < fullQueueFactor*target && p.loss.undropped(m.network) == 1

	ceiling := p.fairness.ceiling(m.end.Now, p.queue+priorQueue, p.recentSpeed(), m.pacedRate, saturated)
	if !c.limited() && ceiling < p.advice {
		p.advice = ceiling
		p.clear = false
	}
}
