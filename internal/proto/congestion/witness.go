package congestion

import "math"

const (
	// probeErrors is by how many standard errors the loss around a probe must exceed the
	// usual. It is more than the customary two, since any one of many receivers can fail a probe.
	probeErrors = 3
	// The loss under grown bursts is tested at every report, so it needs still more
	// evidence: growthErrors standard errors, and at least minGrowthLoss packets.
	growthErrors  = 4
	minGrowthLoss = 4
	// witnessMemory is how many packets each of a witness's tallies rests on.
	witnessMemory = 8192
)

// witnessRole is the part that a receiver has in the search for a burst.
type witnessRole uint8

const (
	newcomer   witnessRole = iota // The search has yet to start over for it.
	testifying                    // No probe passes without its report.
	excused                       // Its port is full at any size of burst.
)

// burstWitness is what one receiver's reports say of bursts.
type burstWitness struct {
	role witnessRole
	last Sample

	// The packets between two reports go to one of these tallies.
	safe   tally // They were sent in safe bursts.
	grown  tally // They were sent in larger bursts, which probes had proven.
	probed tally // They include a part of the present probe.
}

// advance returns what the network did to the packets between the last report and s.
func (w *burstWitness) advance(s Sample) tally {
	before := w.last
	w.last = s
	if before.Now.IsZero() {
		return tally{}
	}
	packets := max(increase(before.Heard, s.Heard)-increase(before.Overflowed, s.Overflowed), 0)
	return tally{lost: max(packets-increase(before.Received, s.Received), 0), total: packets}
}

// lostToProbe returns how many packets the probe has cost, or 0 if its loss may be chance.
func (w *burstWitness) lostToProbe() float64 {
	// Half a packet is added, since a path that has lost nothing yet may still lose some.
	usual := tally{lost: w.safe.lost + w.grown.lost + 0.5, total: w.safe.total + w.grown.total + 1}
	return excessLoss(w.probed, usual, probeErrors)
}

// lostToGrowth returns how many packets the larger bursts have cost, or 0 if their loss may be chance.
func (w *burstWitness) lostToGrowth() float64 {
	if lost := excessLoss(w.grown, w.safe, growthErrors); lost >= minGrowthLoss {
		return lost
	}
	return 0
}

// excessLoss returns how many more packets a trial has lost than the usual loss
// explains, or 0 if that is within so many standard errors.
func excessLoss(trial, usual tally, standardErrors float64) float64 {
	loss := usual.loss()
	// The last factor allows for the error in the usual loss itself.
	variance := trial.total * loss * (1 - loss) * (1 + trial.total/max(usual.total, 1))

	excess := trial.lost - loss*trial.total
	if excess <= standardErrors*math.Sqrt(variance) {
		return 0
	}
	return excess
}
