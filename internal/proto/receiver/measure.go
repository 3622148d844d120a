package receiver

import (
	"math"
	"sort"
	"time"

	"github.com/rlncast/rlncast/internal/model/measure"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/pkg/codec"
	"github.com/rlncast/rlncast/pkg/wire"
)

// lateness is how long a packet may trail those that were sent after it.
const lateness = 250 * time.Millisecond

// These bound the memory and the time that a sender can make measuring take.
const (
	// maxWatched is how many first transmissions are followed at once.
	maxWatched = 1 << 14
	// Beyond maxWatchedSlots slots, a new first transmission closes the oldest.
	maxWatchedSlots = 1 << 25
	// Beyond slotsCeiling slots, further first transmissions are left out.
	slotsCeiling = 2 * maxWatchedSlots
	// maxSpareSlots is the most slots that a record may have, to be kept for reuse.
	maxSpareSlots = maxWatchedSlots / maxWatched
	// maxGap is the most generations that are counted one by one, when a packet jumps ahead.
	maxGap = 4 * maxWatched
)

// These say how long a verified transfer stays open for the sake of its measurement.
const (
	// tailSlots is how many slots of silence, on top of lateness, show that the sender has stopped.
	tailSlots = 8
	// maxTailSlot caps the announced length of those slots, which is untrusted.
	maxTailSlot = time.Second
	// reorderMargin is how many times later than any so far a packet may yet come.
	reorderMargin = 4
)

// delayRecorder is told the delay of each generation in turn, encoded as in wire.Status.
type delayRecorder interface {
	recordDelay(g uint32, delay uint16)
}

// measurement watches the first transmission of every full generation, and
// gives it to the meter when no more of it can come.
type measurement struct {
	params     codec.Params
	interleave uint32
	shape      shape
	live       bool // as in bounds
	delays     delayRecorder
	recorder   payload.Recorder // It is nil unless the user has asked for a record.

	// The owner sets these three, which tell a generation that was erased from one that was never sent.
	sendsAll  bool            // The sender sends every generation, whatever its receivers have.
	unchanged bool            // The destination already held the payload.
	held      []payload.Range // what the destination kept from an earlier run

	total    uint32        // the most generations that there can be
	slot     time.Duration // the announced time between two packets
	deadline int           // of the latest full generation
	trickle  bool          // The latest generation was a short one of a live payload.

	meter    *measure.Meter
	sequence sequence

	base     uint32 // the generation of watched[0]
	watched  []*firstTransmission
	spare    freeList[firstTransmission]
	slots    int    // the sum of the deadlines in watched
	frontier uint32 // First transmissions below this generation are over.
	// overflowsAtFrontier is sequence.overflows when the frontier last moved.
	overflowsAtFrontier uint32
	// accounted is how many missing packets the generations given to the meter explain.
	accounted uint64
	replayer  *codec.Decoder
}

// newMeasurement starts to measure the transfer announced, given the socket's drops so far.
func newMeasurement(a *wire.Announce, s shape, delays delayRecorder, socketDrops uint64) *measurement {
	bounds := s.bounds()
	m := &measurement{
		params:     a.Params,
		interleave: uint32(a.Interleave),
		shape:      s,
		live:       bounds.live,
		delays:     delays,
		total:      bounds.generations,
		slot:       a.Slot,
		deadline:   int(a.Deadline),
		meter:      measure.NewMeter(a.Params, int(a.Interleave)),
	}
	m.meter.Pace.MayWait = mayBeFindingRate(a)
	m.sequence.meter = m.meter
	m.sequence.socketDrops = socketDrops
	return m
}

// joinLate leaves out what was sent before the first announcement, and the block
// then under way. The receiver was not listening, so those packets were not erased.
func (m *measurement) joinLate(a *wire.Announce) {
	m.sequence.startAt(a.Sent)
	m.base = min(a.Frontier, m.total) + m.interleave
	m.frontier = m.base
}

// packet records a data packet that is not a duplicate.
func (m *measurement) packet(now time.Time, d *wire.Data, result effect, late bool) {
	g := d.Generation
	if d.Deadline == 0 {
		// Repair follows the first transmission.
		m.advanceFrontier(now, g+1)
		return
	}

	m.meter.Pace.Packet(now, d.Sequence, m.slot)
	full := int(d.K) == m.params.K
	m.trickle = !full && m.live
	// Only so many generations are interleaved, so those further back are over.
	m.advanceFrontier(now, g+1-min(g+1, m.interleave))

	if f := m.watch(g); f != nil {
		if f.deadline == 0 && !f.excluded {
			m.open(f, d, full)
		}
		f.record(now, int(d.Index), result, late, m.sequence.overflows)
		f.timed.note(f, d)
	}

	// Generations take turns in order, so a full one ends after all before it.
	if full {
		m.deadline = int(d.Deadline)
		if d.Index+1 == uint32(d.Deadline) {
			m.advanceFrontier(now, g+1)
		}
	}
}

// disturb notes that any further packets of g go to another decoder than those so far.
func (m *measurement) disturb(g uint32) {
	if g >= m.base && int(g-m.base) < len(m.watched) {
		m.watched[g-m.base].disturbed = true
	}
}

// open prepares a record for its first packet, if there is memory for it.
func (m *measurement) open(f *firstTransmission, d *wire.Data, full bool) {
	if m.slots > slotsCeiling {
		f.excluded = true
		return
	}
	f.open(int(d.Deadline), full, m.slot)
	f.k = int(d.K)
	m.slots += f.deadline
}

// announced takes in an announcement, given the most generations that there can
// be, and the socket's drops so far.
func (m *measurement) announced(now time.Time, a *wire.Announce, total uint32, socketDrops uint64) {
	m.meter.Pace.Announced(now, a.Slot, a.Elapsed, a.Sent)
	m.total = total
	m.slot = a.Slot
	m.deadline = int(a.Deadline)
	m.sequence.skipTo(a.Sent, socketDrops)
	m.advanceFrontier(now, min(a.Frontier, total))
}

// senderSilent is called as a transfer ends with no word from its sender. If the
// sender keeps to its plan, the rest of its first pass, below upTo, was erased.
func (m *measurement) senderSilent(now, heardAt time.Time, upTo uint32) {
	if m.sendsAll && !m.unchanged && now.Sub(heardAt) >= lateness {
		m.advanceFrontier(now, upTo)
	}
}

// watch returns the record of g, or nil if g is not measured.
func (m *measurement) watch(g uint32) *firstTransmission {
	if g < m.base {
		return nil
	}

	for int(g-m.base) >= len(m.watched) {
		if len(m.watched) == maxWatched || m.slots > maxWatchedSlots {
			m.closeFirst()
		}
		if g-m.base > maxGap {
			m.closeAll()
			m.base = g
		}
		m.watched = append(m.watched, m.newRecord())
	}
	return m.watched[g-m.base]
}

func (m *measurement) newRecord() *firstTransmission {
	f := m.spare.get()
	*f = firstTransmission{seen: f.seen[:0], overflows: m.overflowsAtFrontier}
	return f
}

// advanceFrontier records that first transmissions below frontier are over.
func (m *measurement) advanceFrontier(now time.Time, frontier uint32) {
	if frontier <= m.frontier {
		return
	}

	m.watch(frontier - 1)
	for g := max(m.frontier, m.base); g < frontier; g++ {
		f := m.watched[g-m.base]
		// A generation that is erased among short ones was probably short too.
		if f.deadline == 0 && !m.trickle {
			f.presumedDeadline = m.deadline
		}
		f.end(now, m.sequence.overflows)
	}
	m.frontier = frontier
	m.overflowsAtFrontier = m.sequence.overflows
}

// settledAt returns when a verified transfer has been measured in full, given
// when its sender was last heard and how many generations its packets reached.
func (m *measurement) settledAt(heardAt time.Time, reached uint32) time.Time {
	if m.unchanged {
		return time.Time{}
	}

	reached = min(reached, m.total)
	if m.frontier < reached {
		// The last deadline is still to come.
		return heardAt.Add(lateness + tailSlots*min(m.slot, maxTailSlot))
	}

	lastIsWatched := reached > m.base && int(reached-m.base) <= len(m.watched)
	if m.sequence.reordering > 0 && lastIsWatched {
		last := m.watched[reached-1-m.base]
		latestSoFar := time.Duration(m.sequence.reordering) * min(m.slot, lateness)
		return last.endedAt.Add(min(reorderMargin*latestSoFar, lateness))
	}
	return time.Time{}
}

// describe fills in what a report to the sender says of the packets and their measurement.
func (m *measurement) describe(now time.Time, s *wire.Status) {
	m.sequence.describe(now, s)

	totals := m.meter.Totals()
	s.Generations = totals.Generations
	s.Slots = totals.Slots
	s.Lost = totals.Lost
	s.Outages = totals.Outages
	s.Transmissions = totals.Transmissions
}

// closeDue closes the first transmissions that late packets can no longer add to.
func (m *measurement) closeDue(now time.Time) {
	for len(m.watched) > 0 && m.base < m.frontier && now.Sub(m.watched[0].endedAt) >= lateness {
		m.closeFirst()
	}
}

// finish gives the meter all that it has not had yet.
func (m *measurement) finish() {
	m.closeAll()
	m.sequence.flush()
}

func (m *measurement) closeAll() {
	for len(m.watched) > 0 {
		m.closeFirst()
	}
}

// closeFirst stops watching the oldest first transmission, and passes on its result.
func (m *measurement) closeFirst() {
	g := m.base
	f := m.watched[0]
	m.watched[0] = nil
	m.watched = m.watched[1:]
	m.base++
	m.slots -= f.deadline
	if f.deadline <= maxSpareSlots {
		m.spare.put(f)
	}

	o, counts := m.observe(g, f)
	if m.recorder != nil {
		m.record(g, f, counts)
	}
	if !counts {
		m.delays.recordDelay(g, wire.DelayUnmeasured)
		return
	}
	o.Depth = m.depth(g, f)
	m.meter.Add(o)
	m.accounted += uint64(o.Deadline - o.Received)
	m.delays.recordDelay(g, encodeDelay(o.Delay, m.params.K))
}

// encodeDelay returns a delay, in which 0 stands for an outage, as wire.Status has it.
func encodeDelay(delay, k int) uint16 {
	if delay <= 0 {
		return wire.DelayOutage
	}
	return uint16(min(delay-k+wire.DelayNone, math.MaxUint16))
}

// observe returns what was seen of g's first transmission, and whether that counts.
func (m *measurement) observe(g uint32, f *firstTransmission) (measure.Observation, bool) {
	if f.endedAt.IsZero() || f.excluded {
		return measure.Observation{}, false
	}
	if f.deadline > 0 {
		if f.disturbed {
			f.replay(m.rankOnlyDecoder(g, m.params.K), m.params.K)
		}
		return f.observation(), true
	}

	// Nothing arrived. That is an outage, unless the generation is short or was never sent.
	k, known := m.shape.packets(g)
	short := (known && k < m.params.K) || f.presumedDeadline < m.params.K
	o := measure.Observation{Deadline: f.presumedDeadline, Overflowed: f.overflowed, Slot: m.slot}
	return o, !short && m.wasSent(g)
}

// wasSent reports whether a generation of which nothing arrived was sent at all.
// A sender may skip one that every receiver has, and then no packets are missing
// to account for it.
func (m *measurement) wasSent(g uint32) bool {
	if m.sendsAll {
		return true
	}
	packetsMissing := m.sequence.missing >= m.accounted+uint64(m.params.K)
	return packetsMissing && !m.unchanged && !m.wasHeld(g)
}

// wasHeld reports whether g was kept from an earlier run.
func (m *measurement) wasHeld(g uint32) bool {
	i := sort.Search(len(m.held), func(i int) bool { return m.held[i].To > g })
	return i < len(m.held) && m.held[i].From <= g
}

// rankOnlyDecoder returns an empty decoder for g, of k packets, that takes packets of one byte.
func (m *measurement) rankOnlyDecoder(g uint32, k int) *codec.Decoder {
	if m.replayer == nil {
		params := m.params
		params.PacketSize = 1
		m.replayer = newDecoder(params)
	}
	m.replayer.Reset(g, k)
	return m.replayer
}
