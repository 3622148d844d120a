package forecast

import (
	"slices"
)

// part is a run of generations that the sender treats alike.
type part struct {
	// block has the number of source packets in each generation of one sample. They take turns on the wire.
	block []int
	// blocks is how many such blocks the part has.
	blocks float64
	omega  int
	// last says that no new data is left when the part is repaired, so the transfer waits for each round.
	last bool
	// toppedUp says that its transmissions get a wide margin, as they do at the end of a long path.
	toppedUp bool
	// roundsAhead is how many of its rounds of repair have begun by the time that the new data ends.
	roundsAhead int
}

// parts divides a transfer into the generations that leave before the sender knows the loss, those
// that are still on their way when the new data ends, and those in between.
func (s Scenario) parts(g *group, omega int) []part {
	inFlight := 0.0
	if s.Rate > 0 {
		inFlight = s.RoundTrip.Seconds() / s.airtime(s.frameBytes())
	}
	longPath := inFlight >= float64(s.Params.K) && s.Omega == nil

	// The sender chooses omega for a whole block at a time, and repairs between blocks.
	generations := s.generations()
	interleave := uint64(s.Interleave)
	unheard := uint64(inFlight / float64(s.Params.K+omega))
	openingEnd := min(generations, (unheard/interleave+1)*interleave)
	endingStart := generations - min(generations, max(interleave, unheard))
	// The generations of the round trip before that have their first repair on the way by then.
	repairingStart := generations - min(generations, max(interleave, 2*unheard))
	fullEnd := s.sourcePackets() / uint64(s.Params.K)
	openingOmega := s.omega(s.AssumedLoss)

	cuts := []uint64{0, openingEnd, repairingStart, endingStart, fullEnd, generations}
	slices.Sort(cuts)
	cuts = slices.Compact(cuts)

	var parts []part
	for i, from := range cuts[:len(cuts)-1] {
		count := cuts[i+1] - from
		p := part{omega: omega, last: from >= repairingStart}
		p.toppedUp = p.last && longPath
		if p.last && from < endingStart {
			p.roundsAhead = 1
		}
		if from < openingEnd {
			p.omega = openingOmega
		}
		k := s.Params.K
		if from == fullEnd {
			k = int(s.sourcePackets() % uint64(k))
		}

		// Under independent loss, generations do not affect each other, and one makes a sample.
		width := 1
		if !g.independent {
			width = int(min(count, interleave))
		}
		p.block = slices.Repeat([]int{k}, width)
		p.blocks = float64(count) / float64(width)
		parts = append(parts, p)
	}
	return parts
}

// firstPackets returns the length of a generation's first transmission.
func (p part) firstPackets(k int, worstLoss float64) int {
	if p.toppedUp && p.roundsAhead == 0 {
		return max(k+p.omega, toppedUpPackets(k, worstLoss))
	}
	return k + p.omega
}
