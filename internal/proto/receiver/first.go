package receiver

import (
	"time"

	"github.com/rlncast/rlncast/internal/model/measure"
	"github.com/rlncast/rlncast/pkg/codec"
)

// firstTransmission is what has been seen of one generation's N slots.
type firstTransmission struct {
	k                int  // It is 0 until a packet arrives.
	deadline         int  // N, which is 0 until a packet arrives
	presumedDeadline int  // the N of its neighbours, in case no packet arrives
	excluded         bool // The generation is short, or there was no memory to follow it.
	slot             time.Duration
	endedAt          time.Time // when its last slot was known to be over

	seen       []uint64 // a bit for each slot that arrived
	received   int
	next       int    // 1 + the highest slot that arrived
	overflowed int    // slots that were lost in the receiver's socket
	overflows  uint32 // sequence.overflows at its latest packet

	// delay is the number of slots that it took to reach full rank, or 0 if it has not.
	delay int
	// disturbed says that the decoder did not get these packets in their order,
	// or not these alone, so the moment that it finished is not the delay.
	disturbed bool

	// first is the slot that arrived first.
	first   int
	firstAt time.Time
	// last is the slot that completed the generation, or else the latest to arrive.
	last   int
	lastAt time.Time
	timed  timedPackets
}

// open is called when the first packet arrives, which gives the deadline.
func (f *firstTransmission) open(deadline int, full bool, slot time.Duration) {
	f.deadline = deadline
	f.excluded = !full
	f.slot = slot
	f.overflowed = 0

	words := (deadline + wordBits - 1) / wordBits
	f.seen = append(f.seen, make([]uint64, words)...)
}

func (f *firstTransmission) has(index int) bool {
	return f.seen[index/wordBits]&(1<<(index%wordBits)) != 0
}

// record takes in the packet of one slot, given how often the socket has overflowed.
func (f *firstTransmission) record(now time.Time, index int, result effect, late bool, overflows uint32) {
	if index >= f.deadline || f.has(index) {
		return
	}

	f.seen[index/wordBits] |= 1 << (index % wordBits)
	f.received++
	if f.received == 1 {
		f.first = index
		f.firstAt = now
	}
	f.skipTo(index, overflows)
	f.next = max(f.next, index+1)

	completedByOthers := result == surplus && f.delay == 0
	if late || result == overrun || completedByOthers {
		f.disturbed = true
	}
	if f.delay == 0 {
		f.last = index
		f.lastAt = now
		if result == completing {
			f.delay = index + 1
		}
	}
}

// skipTo blames the socket for the slots from next up to index, if it has
// overflowed since the last packet.
func (f *firstTransmission) skipTo(index int, overflows uint32) {
	if overflows != f.overflows {
		f.overflowed += max(index-f.next, 0)
		f.overflows = overflows
	}
}

// end notes that the sender has sent the last slot.
func (f *firstTransmission) end(now time.Time, overflows uint32) {
	f.skipTo(max(f.deadline, f.presumedDeadline), overflows)
	f.endedAt = now
}

// replay finds the delay by giving an empty decoder the slots that arrived, in order.
func (f *firstTransmission) replay(decoder *codec.Decoder, k int) {
	var packet [1]byte
	f.delay = 0
	for index := range f.deadline {
		if f.has(index) && decoder.Add(uint32(index), packet[:]) && decoder.Rank() == k {
			f.delay = index + 1
			return
		}
	}
}

func (f *firstTransmission) observation() measure.Observation {
	return measure.Observation{
		Deadline:   f.deadline,
		Received:   f.received,
		Overflowed: f.overflowed,
		Delay:      f.delay,
		First:      f.first,
		Last:       f.last,
		Elapsed:    f.lastAt.Sub(f.firstAt),
		Slot:       f.slot,
	}
}
