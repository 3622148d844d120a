package sender

import (
	"sync/atomic"

	"github.com/rlncast/rlncast/internal/model/parity"
	"github.com/rlncast/rlncast/internal/sys/heap"
	"github.com/rlncast/rlncast/pkg/codec"
	"github.com/rlncast/rlncast/pkg/wire"
)

const (
	// bufferPackets is how many packets are made at once: enough for the
	// encoder to fuse its rows, few enough to stay in the processor's cache.
	bufferPackets = 352
	// sharedBuffers is how many buffers helpers fill ahead of the sending. They hold a block of the default size.
	sharedBuffers = 8
)

// segment is consecutive packets of one generation.
type segment struct {
	numbering
	generation uint32     // It selects the coefficients.
	row        parity.Row // It is zero unless this is a parity generation.
	source     []byte     // The generation's bytes are borrowed from the source until the block is made.
	k          int        // The generation has this many source packets.

	index    uint32 // This is the index of the segment's first packet.
	count    int
	deadline int // It equals count in a first transmission, and is 0 otherwise.
}

// purpose is why packets are sent. All of a block have the same.
type purpose uint8

const (
	forFirstTransmission purpose = iota
	forRepair                    // A later pass counts as one.
	forParity
)

func (s *segment) purpose() purpose {
	switch {
	case s.row.Members > 0:
		return forParity
	case s.deadline > 0:
		return forFirstTransmission
	}
	return forRepair
}

// packetizer turns blocks into sealed datagrams. It interleaves a block in
// turns, each of which has one packet of every segment that has any left.
//
// It lays the turns out in buffers, and its workers make the datagrams. What a
// datagram holds is fixed by then, so it does not depend on who makes it, or when.
type packetizer struct {
	sealer       *wire.Sealer
	workers      *workers
	datagramSize int
	systematic   bool // A generation starts with its source packets.
	capacity     int  // A buffer holds this many packets.

	sequence uint64 // This many data packets have been made.
	turn     int    // This many turns of the present block have been laid out.

	buffers []buffer
	planned []buffer // These of the buffers have been laid out, and are still to be taken up by fill.
	ready   []byte   // This part of a buffer is still to be sent.
	purpose purpose  // The packets in ready have this one.
}

// newPacketizer returns a packetizer that may use that many goroutines beside its caller's.
func newPacketizer(params codec.Params, interleave int, sealer *wire.Sealer, helpers int) (*packetizer, error) {
	before, after := sealer.Margins()
	datagramSize := before + params.PacketSize + after
	workers, err := newWorkers(params, before, datagramSize, helpers)
	if err != nil {
		return nil, err
	}

	p := &packetizer{
		sealer:       sealer,
		workers:      workers,
		datagramSize: datagramSize,
		systematic:   params.Code != codec.NonSystematic,
		capacity:     max(bufferPackets, interleave),
		buffers:      make([]buffer, 1),
	}
	if helpers > 0 {
		p.buffers = make([]buffer, sharedBuffers)
	}
	for i := range p.buffers {
		p.buffers[i].bytes = heap.Buffer(p.capacity * datagramSize)
		p.buffers[i].places = make([][]int, interleave)
	}
	return p, nil
}

// empty reports whether all datagrams that were made have been taken.
func (p *packetizer) empty() bool { return len(p.ready) == 0 }

// take returns up to n datagrams, and why they are sent.
func (p *packetizer) take(n int) (Batch, purpose) {
	length := min(n*p.datagramSize, len(p.ready))
	batch := Batch{Bytes: p.ready[:length], Size: p.datagramSize}
	p.ready = p.ready[length:]
	return batch, p.purpose
}

// fill makes the datagrams of a block's next turns, and reports whether they
// were its last. Until they were, it has to be given the same block again, and
// helpers may read the block's sources.
func (p *packetizer) fill(block []segment) (last bool) {
	if len(p.planned) == 0 {
		p.plan(block)
	}
	b := &p.planned[0]
	p.planned = p.planned[1:]
	p.workers.finish(b)

	p.ready = b.bytes[:b.packets*p.datagramSize]
	p.purpose = block[0].purpose()
	p.sequence += uint64(b.packets)
	return len(p.planned) == 0 && p.turn == 0
}

// abandon gives up the rest of the present block. Afterwards no helper runs.
func (p *packetizer) abandon() {
	p.workers.cancel()
	p.planned = nil
	p.turn = 0
}

// plan lays a block's next turns out in the buffers, and sets the workers going.
func (p *packetizer) plan(block []segment) {
	turns := 0
	for _, seg := range block {
		turns = max(turns, seg.count)
	}

	p.workers.cancel()
	sequence := p.sequence
	for i := range p.buffers {
		b := &p.buffers[i]
		end := p.endOfFill(block, turns)
		b.layOut(block, p.turn, end)
		b.onlySource = p.systematic && block[0].index == 0 && end <= block[0].k
		b.sequence = sequence
		b.nonces = p.sealer.Reserve(b.packets)
		p.workers.queue(b, block)

		sequence += uint64(b.packets)
		p.planned = p.buffers[:i+1]
		p.turn = end
		if end == turns {
			p.turn = 0
			break
		}
	}
	p.workers.start()
}

// endOfFill returns the turn before which the buffer is full or the block is over.
func (p *packetizer) endOfFill(block []segment, turns int) int {
	capacity := p.capacity / len(block)
	end := min(p.turn+capacity, turns)

	// If the source packets alone fill the buffer, the coded packets start on an
	// empty one, where more of them are made at once.
	k := block[0].k
	reachesCoded := block[0].index == 0 && p.turn < k && k < end
	if reachesCoded && k >= capacity {
		return k
	}
	return end
}

// buffer holds the datagrams of some turns of a block, in the order that they are sent.
type buffer struct {
	bytes   []byte
	packets int

	turn     int     // This is its first turn.
	places   [][]int // It has, for each segment, the positions of that segment's packets in the buffer.
	sequence uint64  // This is the sequence number of its first packet.
	nonces   wire.Reservation

	onlySource bool         // It has no coded packets.
	unfinished atomic.Int32 // It counts the tasks that have yet to write to it.
}

// layOut gives each packet of the turns from one up to another its place.
func (b *buffer) layOut(block []segment, from, to int) {
	b.turn = from
	b.packets = 0
	for i := range block {
		b.places[i] = b.places[i][:0]
	}
	for turn := from; turn < to; turn++ {
		for i := range block {
			if turn < block[i].count {
				b.places[i] = append(b.places[i], b.packets)
				b.packets++
			}
		}
	}
}
