package sender

import (
	"math"
	"slices"

	"github.com/rlncast/rlncast/internal/proto/congestion"
)

const (
	// topUpMargin is how many standard deviations of the lost packets a top-up allows
	// for. About one generation in two thousand then still lacks a packet.
	topUpMargin = 3.3
	// topUpExtraLoss is added to the measured loss, for its error and for a queue's last drops.
	topUpExtraLoss = 0.005
	// maxUnconfirmed bounds the transmissions that are remembered. The oldest matter least.
	maxUnconfirmed = 1024
)

// transmission is some packets that were sent to complete a generation.
type transmission struct {
	generation uint32
	needed     int // The neediest receiver lacked this many packets.
	count      int
	nextIndex  uint32 // This was the generation's next index afterwards.
}

// shortfall returns how many more packets make it nearly certain that enough arrive.
func (t transmission) shortfall(loss float64) int { return nearlyCertain(t.needed, loss) - t.count }

// nearlyCertain returns how many packets to send so that it is nearly certain that so many arrive.
func nearlyCertain(needed int, loss float64) int {
	mean := float64(needed) / (1 - loss)
	return int(math.Ceil(mean + (topUpMargin*math.Sqrt(mean*loss)+1)/(1-loss)))
}

// topUps saves the last rounds of repair on a long path. When the sender has
// nothing else to send, it adds a margin to the transmissions whose outcome it
// has yet to hear. That takes a few hundredths of the round trip that it saves.
type topUps struct {
	schedule    *schedule
	interleave  int
	unconfirmed []transmission // The oldest is first.
}

// note remembers a segment that has been given its packets.
func (t *topUps) note(seg segment, needed int) {
	if len(t.unconfirmed) == maxUnconfirmed {
		t.unconfirmed = slices.Delete(t.unconfirmed, 0, maxUnconfirmed/2)
	}
	t.unconfirmed = append(t.unconfirmed, transmission{
		generation: seg.generation,
		needed:     needed,
		count:      seg.count,
		nextIndex:  t.schedule.generations.at(seg.generation).nextIndex,
	})
}

// noteFirst remembers a block of first transmissions.
func (t *topUps) noteFirst(block []segment) {
	for _, seg := range block {
		t.note(seg, seg.k)
	}
}

// plan appends top-ups to an empty block, once all new data has been sent.
func (t *topUps) plan(block []segment, active []*peer, controller *congestion.Controller) []segment {
	if t.schedule.hasNewData() {
		return block
	}
	loss := 0.0
	heardOf := uint64(math.MaxUint64)
	for _, p := range active {
		// Asking again is cheap unless a whole generation could be sent meanwhile.
		if !p.path.Laggard && p.path.PacketsInFlight() >= t.schedule.layout.K {
			loss = max(loss, p.plannedLoss(), controller.LossInFlight(&p.path))
			heardOf = min(heardOf, p.status.Through)
		}
	}

	for len(t.unconfirmed) > 0 && len(block) < t.interleave {
		sent := t.unconfirmed[0]
		count := sent.shortfall(loss + topUpExtraLoss)
		if count > 0 && t.pending(sent, heardOf) {
			seg, ready := t.schedule.borrow(sent.generation)
			if !ready {
				break
			}
			t.schedule.generations.assignCoded(&seg, count)
			block = append(block, seg)
		}
		t.unconfirmed = t.unconfirmed[1:]
	}
	return block
}

// pending reports whether a transmission is its generation's latest, and is not
// among the first packets, whose outcome has been heard of.
func (t *topUps) pending(sent transmission, heardOf uint64) bool {
	if sent.generation < t.schedule.floor {
		return false
	}
	generations := &t.schedule.generations
	latest := generations.at(sent.generation).nextIndex == sent.nextIndex
	return latest && !generations.sentWithin(sent.generation, heardOf)
}
