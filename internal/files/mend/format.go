package mend

import (
	"encoding/binary"

	"github.com/rlncast/rlncast/internal/model/parity"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/pkg/codec"
	"github.com/rlncast/rlncast/pkg/crc32c"
)

// The shelf's format is in docs/parity.md.
const (
	magic   = "RLNP"
	version = 1

	// fileHeaderSize holds the magic, the version, K and the size of a packet.
	fileHeaderSize = 4 + 4 + 4 + 4
	// slotHeaderSize holds a generation's number, the members and row of a parity generation, and k.
	slotHeaderSize = 4 + 1 + 1 + 2
	// A row is a packet, its index and a checksum.
	indexSize    = 4
	checksumSize = 4
)

// format reads and writes the slots of one transfer. The shelf is never synced, so each
// row has a checksum. That also covers all that the row's meaning depends on, so a row
// from an earlier run counts exactly if it means the same in this one.
type format struct {
	params codec.Params
	layout parity.Layout
}

func (f format) rowSize() int { return f.params.PacketSize + indexSize + checksumSize }

// rowOffset returns where a row lies in its slot.
func (f format) rowOffset(row int) int { return slotHeaderSize + row*f.rowSize() }

func (f format) fileHeader() []byte {
	b := binary.BigEndian.AppendUint32([]byte(magic), version)
	b = binary.BigEndian.AppendUint32(b, uint32(f.params.K))
	return binary.BigEndian.AppendUint32(b, uint32(f.params.PacketSize))
}

func appendSlotHeader(b []byte, e *entry) []byte {
	b = binary.BigEndian.AppendUint32(b, max(e.id.Generation, e.id.Row.First))
	b = append(b, byte(e.id.Row.Members), byte(e.id.Row.Number))
	return binary.BigEndian.AppendUint16(b, uint16(e.k))
}

// parseSlotHeader returns an entry with no rows, or nil if the slot cannot be one of this transfer.
func (f format) parseSlotHeader(slot []byte) *entry {
	if len(slot) < slotHeaderSize {
		return nil
	}
	number := binary.BigEndian.Uint32(slot)
	row := parity.Row{Stripe: parity.Stripe{First: number, Members: int(slot[4])}, Number: int(slot[5])}
	k := int(binary.BigEndian.Uint16(slot[6:]))
	switch {
	case k < 1 || k > f.params.K:
		return nil
	case row.Members > 0:
		return newEntry(payload.PartID{Row: row}, k)
	}
	return newEntry(payload.PartID{Generation: number}, k)
}

// seeds are where the checksums of a generation's rows start, by their content.
type seeds [codedPacket + 1]uint32

func (f format) seedsOf(e *entry) seeds {
	b := appendSlotHeader(nil, e)
	if e.id.IsParity() {
		b = binary.BigEndian.AppendUint32(b, uint32(f.layout.Size))
		b = binary.BigEndian.AppendUint32(b, f.layout.Stripes)
		b = binary.BigEndian.AppendUint32(b, uint32(f.layout.Interleave))
		b = binary.BigEndian.AppendUint32(b, uint32(f.layout.Rows))
	}
	var s seeds
	s[sourcePacket] = crc32c.Checksum(b)

	b = append(b, byte(f.params.Code))
	b = binary.BigEndian.AppendUint32(b, uint32(f.params.Field))
	b = binary.BigEndian.AppendUint64(b, f.params.Seed)
	s[codedPacket] = crc32c.Checksum(b)
	return s
}

// putRow fills a row with a packet.
func putRow(row, packet []byte, index, seed uint32) {
	n := copy(row, packet)
	binary.BigEndian.PutUint32(row[n:], index)
	binary.BigEndian.PutUint32(row[n+indexSize:], crc32c.Update(seed, row[:n+indexSize]))
}

// row returns a row of a slot that is in memory.
func (f format) row(slot []byte, row int) []byte { return slot[f.rowOffset(row):f.rowOffset(row+1)] }

// parseRow returns the packet in a row.
func (f format) parseRow(row []byte) (index uint32, packet []byte) {
	return binary.BigEndian.Uint32(row[f.params.PacketSize:]), row[:f.params.PacketSize]
}

// parseSlot returns what a slot holds that is intact, or nil if it holds nothing.
func (f format) parseSlot(slot []byte) *entry {
	e := f.parseSlotHeader(slot)
	if e == nil {
		return nil
	}
	seeds := f.seedsOf(e)
	for i := 0; i < e.k && f.rowOffset(i+1) <= len(slot); i++ {
		row := f.row(slot, i)
		covered := row[:len(row)-checksumSize]
		checksum := binary.BigEndian.Uint32(row[len(covered):])
		index, _ := f.parseRow(row)
		switch {
		case index == uint32(i) && checksum == crc32c.Update(seeds[sourcePacket], covered):
			e.set(i, sourcePacket)
		case checksum == crc32c.Update(seeds[codedPacket], covered):
			e.set(i, codedPacket)
		}
	}
	if e.count(empty) == e.k {
		return nil
	}
	return e
}
