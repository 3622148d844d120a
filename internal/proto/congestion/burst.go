package congestion

import (
	"math"
	"time"
)

const (
	// Probes may lose probeLossShare of a transfer's packets, and on top of that
	// probeLossRatio of what the best path loses anyway.
	probeLossShare = 0.0005
	probeLossRatio = 0.02
	// minProbeStep is the least gain, in packets, that is worth a probe.
	minProbeStep = 4
	// maxProbe packets take a millisecond even at the highest rates, and fit a receiver's socket.
	maxProbe = 1024

	// provenShare of a probe that arrived becomes the burst. The rest is a margin
	// for other traffic, and for a small overflow that random loss has hidden.
	provenShare = 0.75
	// swampedLoss is the loss under safe bursts that shows a laggard's port to be
	// full at any size of burst, so that the search cannot help it.
	swampedLoss = 0.5
)

// burstSearch finds how many packets every path takes back to back. As in the
// search for a path's MTU (RFC 8899), it sends one probe at a time, which is a burst
// of ordinary data, and uses a size only after a probe of that size has arrived.
type burstSearch struct {
	payloadPackets float64

	proven int // Bursts of this many packets are known to arrive.
	passed int // The largest probe that arrived had this many packets.

	probe     burstProbe
	startedAt uint64 // This many packets had been sent when the search last began.

	lost     float64 // The search has cost this many packets so far.
	lastLoss float64 // The latest failure cost this many.
	failedAt uint64  // This many packets had been sent by then.

	witnesses []*burstWitness // It is kept only so that a review does not allocate.
}

// burstProbe is one burst on trial. The zero value stands for none.
type burstProbe struct {
	size int

	// It has the packets after the first from, up to the first to. Both are 0 until it starts.
	from uint64
	to   uint64

	began time.Time
	done  bool // All its packets have left.
	// backlog is its size less what the rate carried away while it was being sent.
	backlog int
}

// midProbe reports whether a part of the probe has left, so that the rest has to follow at once.
func (b *burstSearch) midProbe() bool { return !b.probe.began.IsZero() && !b.probe.done }

// restOfProbe starts a probe if one is due, and returns how many of its packets are still to be sent.
func (b *burstSearch) restOfProbe(sent uint64) int {
	p := &b.probe
	if p.size == 0 || p.done {
		return 0
	}
	if p.to == 0 {
		p.from = sent
		p.to = sent + uint64(p.size)
	}
	return int(p.to - sent)
}

// noteSent follows the probe's departure, given the packets that have been sent by now.
func (b *burstSearch) noteSent(now time.Time, sent uint64, packetTime time.Duration) {
	p := &b.probe
	if p.to == 0 || p.done {
		return
	}
	if p.began.IsZero() {
		p.began = now
	}
	p.done = sent >= p.to
	p.backlog = p.size - int(now.Sub(p.began)/packetTime)
}

// observe counts the packets since a receiver's last report.
func (b *burstSearch) observe(w *burstWitness, s Sample) {
	from := w.last.Heard
	span := w.advance(s)
	switch {
	case span.total == 0 || from < b.startedAt || w.role != testifying:
		// Packets from before the search began may have been in bursts of any size.
	case from < b.probe.to && s.Heard > b.probe.from:
		w.probed.add(span, witnessMemory)
	case b.proven == 0:
		w.safe.add(span, witnessMemory)
	default:
		// A path may take one burst and yet not many, and its queue may come to be shared.
		w.grown.add(span, witnessMemory)
		if lost := w.lostToGrowth(); lost > 0 {
			b.fail(min(lost, float64(b.proven)), s.Sent)
			b.restart(s.Sent)
			w.role = newcomer // Its loss may have risen for another reason, so it is measured anew.
		}
	}
}

// fail accounts for packets that were lost to a burst, after that many were sent.
func (b *burstSearch) fail(lost float64, sent uint64) {
	b.lost += lost
	b.lastLoss = lost
	b.failedAt = sent
}

// restart goes back to safe bursts.
func (b *burstSearch) restart(sent uint64) {
	b.startedAt = sent
	b.proven = 0
	b.passed = 0
	b.probe = burstProbe{}
}

// review judges the probe once every receiver has reported on it, and plans the next.
// A burst of safe packets needs no probe, and one of more than useful packets gains nothing.
func (b *burstSearch) review(paths []*Path, sent uint64, safe, useful int) {
	witnesses := b.gather(paths, sent)
	ready := len(witnesses) > 0
	leastLoss := 1.0
	for _, w := range witnesses {
		ready = ready && w.safe.total >= minMeasuredPackets && w.last.Heard >= b.probe.to
		leastLoss = min(leastLoss, w.safe.loss())
	}
	if !ready {
		return
	}

	if b.probe.done {
		b.judge(witnesses, sent)
	}
	affordable := probeLossShare + probeLossRatio*leastLoss
	recovered := affordable*float64(sent-b.failedAt) >= b.lastLoss
	if b.probe.size == 0 && recovered {
		budget := affordable*max(b.payloadPackets, float64(sent)) - b.lost
		b.plan(witnesses, max(b.passed, safe), useful, budget)
	}
}

// gather returns the witnesses that count, which are valid until the next call.
// Nothing that was proven holds for a new one, so it restarts the search.
func (b *burstSearch) gather(paths []*Path, sent uint64) []*burstWitness {
	b.witnesses = b.witnesses[:0]
	for _, p := range paths {
		w := &p.bursts
		if p.Laggard && w.safe.loss() > swampedLoss {
			w.role = excused
			continue
		}
		if w.role != testifying {
			*w = burstWitness{role: testifying, last: w.last}
			b.restart(sent)
		}
		if b.proven == 0 {
			w.grown = tally{}
		}
		b.witnesses = append(b.witnesses, w)
	}
	return b.witnesses
}

// judge ends the probe.
func (b *burstSearch) judge(witnesses []*burstWitness, sent uint64) {
	overflow := 0.0
	for _, w := range witnesses {
		overflow = max(overflow, w.lostToProbe())
	}
	if overflow == 0 {
		b.passed = b.probe.size
		b.proven = max(b.proven, int(provenShare*float64(b.probe.backlog)))
	} else {
		// Any more than the probe's own packets were lost for another reason.
		b.fail(min(overflow, float64(b.probe.size)), sent)
	}
	b.probe = burstProbe{}
}

// plan makes a probe due that is at most twice the last. It can lose no more than it adds, which is within budget.
func (b *burstSearch) plan(witnesses []*burstWitness, last, useful int, budget float64) {
	largest := min(int(math.Ceil(float64(useful)/provenShare)), maxProbe)
	step := min(max(last, minProbeStep), largest-last, int(min(budget, maxProbe)))
	if step < minProbeStep {
		return
	}
	b.probe = burstProbe{size: last + step}
	for _, w := range witnesses {
		w.probed = tally{}
	}
}
