package sender

import (
	"math"

	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/wire"
)

const (
	// stillSending is the sentThrough of a generation that has packets yet to be made.
	stillSending = math.MaxUint64
	// delayLag is how many generations behind a stream's floor a delay may still be reported.
	delayLag = 1 << 16
)

// generationRecord is what the sender remembers of one generation.
type generationRecord struct {
	sentThrough uint64 // This many data packets had been sent with the generation's latest block.
	nextIndex   uint32 // No packet has had this index or a higher one.
	deadline    uint16 // Its first transmission had this many packets.
	worstDelay  uint16 // This is the worst delay reported, coded as on the wire.
}

// generationTable holds the records of the generations from base on.
type generationTable struct {
	k       int
	base    uint32
	records []generationRecord
	trimmed delaySums // It sums up the generations below base.
}

// at returns the record of g, which is not below base. It is valid until the next call.
func (t *generationTable) at(g uint32) *generationRecord {
	if missing := int(g-t.base) + 1 - len(t.records); missing > 0 {
		t.records = append(t.records, make([]generationRecord, missing)...)
	}
	return &t.records[g-t.base]
}

// assignIndexes gives a segment indexes that its generation has not used.
func (t *generationTable) assignIndexes(seg *segment) {
	record := t.at(seg.generation)
	seg.index = record.nextIndex
	record.nextIndex += uint32(seg.count)
	record.sentThrough = stillSending
	record.deadline = max(record.deadline, uint16(seg.deadline))
}

// assignCoded makes a segment a repair of count new coded packets.
func (t *generationTable) assignCoded(seg *segment, count int) {
	record := t.at(seg.generation)
	record.nextIndex = max(record.nextIndex, uint32(seg.k))
	seg.count = count
	t.assignIndexes(seg)
}

// assignSource makes a segment a repair that consists of the source packets.
func (t *generationTable) assignSource(seg *segment) {
	record := t.at(seg.generation)
	record.nextIndex = max(record.nextIndex, uint32(seg.k))
	record.sentThrough = stillSending
	seg.index = 0
	seg.count = seg.k
}

// markSent records that a block ends with the transfer's nth data packet.
func (t *generationTable) markSent(block []segment, n uint64) {
	for _, seg := range block {
		t.at(seg.generation).sentThrough = n
	}
}

// sentWithin reports whether all of g's packets are among the transfer's first n.
func (t *generationTable) sentWithin(g uint32, n uint64) bool { return t.at(g).sentThrough <= n }

// addDelay takes in one receiver's delay for g.
func (t *generationTable) addDelay(g uint32, delay uint16) {
	if g < t.base || int(g-t.base) >= len(t.records) {
		return
	}
	record := t.at(g)
	if record.deadline == 0 || record.worstDelay == wire.DelayOutage {
		return
	}
	if delay == wire.DelayOutage || delay > record.worstDelay {
		record.worstDelay = delay
	}
}

// trim drops records that are far below floor. It drops many at a time, so that it seldom copies.
func (t *generationTable) trim(floor uint32) {
	if floor-t.base < 2*delayLag {
		return
	}
	t.trimmed.add(t.records[:delayLag], t.k)
	kept := copy(t.records, t.records[delayLag:])
	t.records = t.records[:kept]
	t.base += delayLag
}

// restart drops every record but for its delay, since the generations are numbered anew.
func (t *generationTable) restart() {
	t.trimmed.add(t.records, t.k)
	t.records = t.records[:0]
	t.base = 0
}

// groupDelay returns the group's measured delay, or nil if none was reported.
func (t *generationTable) groupDelay() *report.Group {
	sums := t.trimmed
	sums.add(t.records, t.k)
	if sums.generations == 0 {
		return nil
	}

	mean := sums.transmissions / sums.generations
	squaredDeviations := max(sums.squares-mean*sums.transmissions, 0)
	return &report.Group{
		Generations:       uint64(sums.generations),
		Outage:            sums.outages / sums.generations,
		MeanTransmissions: mean,
		Variance:          squaredDeviations / max(sums.generations-1, 1),
	}
}

// delaySums adds up the worst delays of the generations that were measured.
type delaySums struct {
	generations   float64
	outages       float64
	transmissions float64
	squares       float64 // This is the sum of each generation's transmissions, squared.
}

func (s *delaySums) add(records []generationRecord, k int) {
	for _, record := range records {
		transmissions := float64(record.deadline)
		switch record.worstDelay {
		case wire.DelayUnmeasured:
			continue
		case wire.DelayOutage:
			s.outages++
		default:
			beyondK := int(record.worstDelay) - wire.DelayNone
			transmissions = min(float64(k+beyondK), transmissions)
		}
		s.generations++
		s.transmissions += transmissions
		s.squares += transmissions * transmissions
	}
}
