package mend

import (
	"fmt"
	"iter"
	"os"
	"slices"

	"github.com/rlncast/rlncast/internal/files/slots"
	"github.com/rlncast/rlncast/internal/model/parity"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/pkg/codec"
)

// decoding is the part of a decoder that gives out what it has.
type decoding interface {
	Rank() int
	Packets() iter.Seq2[uint32, []byte]
	Decode() []byte
}

// shelf keeps the packets of unfinished generations, and parity generations, in a file.
type shelf struct {
	format
	create  func() (*os.File, error)
	file    slots.File[payload.PartID]
	entries map[payload.PartID]*entry

	// These are made at their first use, since most transfers need no shelf.
	slotBuffer []byte
	decoder    *codec.Decoder
}

func newShelf(params codec.Params, layout parity.Layout, create func() (*os.File, error)) *shelf {
	s := &shelf{format: format{params: params, layout: layout}, create: create, entries: map[payload.PartID]*entry{}}
	s.file = slots.File[payload.PartID]{Create: s.start, SlotSize: int64(s.rowOffset(params.K)), Start: fileHeaderSize}
	return s
}

// start returns the file with no slots.
func (s *shelf) start() (*os.File, error) {
	f, err := s.create()
	if err != nil {
		return nil, err
	}
	if err = f.Truncate(0); err == nil {
		_, err = f.WriteAt(s.fileHeader(), 0)
	}
	if err != nil {
		_ = f.Close()
		return nil, err
	}
	return f, nil
}

func (s *shelf) close() { _ = s.file.Close() } // What a later run finds there, it checks.

// buffer returns memory for a slot. Each call ends the life of the last one's.
func (s *shelf) buffer() []byte {
	if s.slotBuffer == nil {
		s.slotBuffer = make([]byte, s.file.SlotSize)
	}
	return s.slotBuffer
}

func (s *shelf) remove(id payload.PartID) {
	delete(s.entries, id)
	s.file.Free(id)
}

// clear drops every entry of a shelf whose file is a scratch file.
func (s *shelf) clear() {
	s.close()
	clear(s.entries)
}

// copyTo gives another shelf a copy of an entry.
func (s *shelf) copyTo(other *shelf, e *entry) error {
	slot, err := s.readRows(e, 0, e.k)
	if err != nil {
		return err
	}
	twin := *e
	twin.contents = slices.Clone(e.contents)
	return other.write(&twin, slot[:s.file.Length(e.id)])
}

// systematic reports whether a decoder takes source packets.
func (s *shelf) systematic() bool { return s.params.Code != codec.NonSystematic }

// decodable reports whether a decoder takes all that an entry has.
func (s *shelf) decodable(e *entry) bool { return s.systematic() || e.count(sourcePacket) == 0 }

// sourceRow returns the row of a packet if it is one of k source packets.
func (s *shelf) sourceRow(index uint32, k int) (row int, isSource bool) {
	if distinct := s.params.Distinct(); distinct > 0 {
		index %= uint32(distinct)
	}
	return int(index), s.systematic() && index < uint32(k)
}

// savePart replaces a generation's slot with fewer than k packets, of which the source packets come first.
func (s *shelf) savePart(id payload.PartID, k int, packets iter.Seq2[uint32, []byte]) error {
	e := newEntry(id, k)
	seeds := s.seedsOf(e)
	slot := s.buffer()
	nextEmpty := 0
	for index, packet := range packets {
		if row, isSource := s.sourceRow(index, k); isSource {
			e.set(row, sourcePacket)
			putRow(s.row(slot, row), packet, uint32(row), seeds[sourcePacket])
			continue
		}
		for e.at(nextEmpty) != empty {
			nextEmpty++
		}
		e.set(nextEmpty, codedPacket)
		putRow(s.row(slot, nextEmpty), packet, index, seeds[codedPacket])
	}

	used := 0
	for row := range k {
		if e.at(row) == empty {
			clear(s.row(slot, row))
		} else {
			used = row + 1
		}
	}
	return s.write(e, slot[:s.rowOffset(used)])
}

// saveWhole replaces a generation's slot with all of its source packets.
func (s *shelf) saveWhole(id payload.PartID, data []byte) error {
	e := newEntry(id, len(data)/s.params.PacketSize)
	seed := s.seedsOf(e)[sourcePacket]
	slot := s.buffer()
	// The data may lie at the start of the same buffer. Going backwards overwrites none of it too soon.
	for row := e.k - 1; row >= 0; row-- {
		e.set(row, sourcePacket)
		putRow(s.row(slot, row), data[row*s.params.PacketSize:][:s.params.PacketSize], uint32(row), seed)
	}
	return s.write(e, slot[:s.rowOffset(e.k)])
}

func (s *shelf) write(e *entry, slot []byte) error {
	appendSlotHeader(slot[:0], e)
	if err := s.file.Write(e.id, slot); err != nil {
		delete(s.entries, e.id)
		return err
	}
	s.entries[e.id] = e
	return nil
}

// readRows reads count rows from the first on to their places in the buffer, as far as the slot has them.
func (s *shelf) readRows(e *entry, first, count int) (slot []byte, err error) {
	slot = s.buffer()
	from := s.rowOffset(first)
	to := min(s.rowOffset(first+count), s.file.Length(e.id))
	if from >= to {
		return slot, nil
	}
	if err := s.file.Read(e.id, slot[from:to], int64(from)); err != nil {
		return nil, fmt.Errorf("cannot read an unfinished generation back from disk: %w", err)
	}
	return slot, nil
}

// load returns a decoder that has been given the packets of an entry that is decodable. It is valid until the next call.
func (s *shelf) load(e *entry) (*codec.Decoder, error) {
	slot, err := s.readRows(e, 0, e.k)
	if err != nil {
		return nil, err
	}
	if s.decoder == nil {
		if s.decoder, err = codec.NewDecoder(s.params); err != nil {
			return nil, err
		}
	}

	s.decoder.Reset(e.id.CodeNumber(), e.k)
	for _, wanted := range []content{sourcePacket, codedPacket} { // This order costs a decoder least.
		for row := range e.k {
			if e.at(row) == wanted {
				s.decoder.Add(s.parseRow(s.row(slot, row)))
			}
		}
	}
	return s.decoder, nil
}

// loadWhole returns the source packets of an entry that has them all, back to back in the buffer.
func (s *shelf) loadWhole(e *entry) ([]byte, error) {
	slot, err := s.readRows(e, 0, e.k)
	if err != nil {
		return nil, err
	}
	s.gather(slot, slot, 0, e.k)
	return slot[:e.k*s.params.PacketSize], nil
}

// gather copies the packets in count rows of a slot, from the first on, to b.
func (s *shelf) gather(b, slot []byte, first, count int) {
	for i := range count {
		_, packet := s.parseRow(s.row(slot, first+i))
		copy(b[i*len(packet):], packet)
	}
}

// readSources fills b with the packets in some rows from the first on. Only source packets are of use.
func (s *shelf) readSources(e *entry, b []byte, first int) error {
	count := len(b) / s.params.PacketSize
	held := min(count, max(e.k-first, 0))
	clear(b[held*s.params.PacketSize:])
	slot, err := s.readRows(e, first, held)
	if err != nil {
		return err
	}
	s.gather(b, slot, first, held)
	return nil
}

// addSource gives an entry that is not full a source packet that it lacks. A coded
// packet that is in the way moves to an empty row.
func (s *shelf) addSource(e *entry, row int, packet []byte) error {
	buffer := s.buffer()[:s.rowSize()]
	if e.at(row) == codedPacket {
		to := e.lastEmpty()
		if err := s.file.Read(e.id, buffer, int64(s.rowOffset(row))); err != nil {
			return err
		}
		if err := s.file.Patch(e.id, buffer, int64(s.rowOffset(to))); err != nil {
			return err
		}
		e.set(to, codedPacket)
	}
	putRow(buffer, packet, uint32(row), s.seedsOf(e)[sourcePacket])
	e.set(row, sourcePacket)
	return s.file.Patch(e.id, buffer, int64(s.rowOffset(row)))
}

// prepareForSources returns the entry to which the source packets of a generation of k can be added.
// The non-systematic code cannot use them together with coded packets, so it gives those up.
func (s *shelf) prepareForSources(id payload.PartID, k int) (*entry, error) {
	e := s.entries[id]
	if e == nil || !s.systematic() && e.count(codedPacket) > 0 {
		e = newEntry(id, k)
		return e, s.write(e, s.buffer()[:slotHeaderSize])
	}
	return e, nil
}
