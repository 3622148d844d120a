package congestion

import "time"

// queueMemory is how long a path counts as one whose queue shows as delay, after the queue was last above its target.
const queueMemory = time.Second

// heedLoss learns the path's loss, and lowers the advice while that loss may be congestion.
func (c *Controller) heedLoss(p *Path, m measurement, target time.Duration) {
	now := m.end.Now
	queueVisible := now.Sub(p.queuedAt) < queueMemory
	dropping := p.loss.undropped(m.network) < 1
	// A new pilot goes on reporting rarely until it has been told.
	reportsOften := p.Pilot && m.sendingTime <= adviceLifetime*c.interval

	switch {
	case m.network.total == 0:

	case dropping && max(m.queue, p.queue) > target:
		// A full queue's drops say nothing of the random loss.
		p.buffer.overflowed = true

	case c.vouchedFor(p):
		if !p.loss.takeOnTrust(m.network) {
			c.markNarrow(p)
		}

	case p.loss.borrow(m.network, c.pilotLoss):
		// The loss is like that of the other paths.

	case p.loss.safeAtFirst(m):
		p.loss.acceptAsRandom(m.network)

	case !p.Laggard && !reportsOften:
		// Its reports are too rare to time a trial. If it needs one, it becomes a pilot.
		if p.loss.screen(m.network, c.pilotLoss, queueVisible) {
			p.troubledAt = now
		}

	default:
		c.heedTrials(p, m, queueVisible)
	}
}

// heedTrials lets the path's loss filter find out whether loss comes from the rate.
func (c *Controller) heedTrials(p *Path, m measurement, queueVisible bool) {
	switch p.loss.judge(m, queueVisible, c.starting()) {
	case trying:
		p.advice = min(p.advice, p.loss.trial.rate)

	case random:
		if !p.congested {
			p.advice = max(p.advice, p.loss.rateBeforeTrial)
		}

	case congestion:
		p.buffer.overflowed = true
		p.growth.restart(minStep, m)
		p.growth.threshold = p.loss.capacity
		if !p.congested {
			p.advice = p.loss.capacity
		}

	case outage:
		p.growth.restart(maxStep, m)
		p.growth.threshold = min(p.loss.rateBeforeTrial, p.topSpeed())
		if !p.congested {
			p.advice = max(p.loss.capacity, p.growth.threshold)
		}

	case doubtful:
		// Until the loss is explained, the rate rises only as far as what gets through does.
		p.advice = min(p.advice, doubtfulGain*p.topSpeed())

	case unsuspicious:
	}
}
