package wire

import "encoding/binary"

// dataHeaderSize is the number of bytes in the body of a Data before its payload.
const dataHeaderSize = 16

// Data carries one packet of a generation.
type Data struct {
	// Generation is the number of the generation, counted from 0.
	Generation uint32
	// Index selects the packet's coefficients. In a first transmission it is
	// also the slot, from 0 to Deadline - 1.
	Index uint32
	// Deadline is N = K + omega in a first transmission, and 0 in later ones.
	Deadline uint16
	// K is the number of source packets in this generation, at least 1.
	K uint16
	// Sequence is the number of Data messages sent before this one, modulo 2^32.
	Sequence uint32
	// Payload is the packet itself, and is never empty.
	Payload []byte
	// Packed says that the generation is one of the packed form. Such a packet has a
	// message type of its own, so that readers without that form skip it.
	Packed bool
}

func (d *Data) kind() byte {
	if d.Packed {
		return typePackedData
	}
	return typeData
}

func (d *Data) append(b []byte) []byte {
	b = binary.BigEndian.AppendUint32(b, d.Generation)
	b = binary.BigEndian.AppendUint32(b, d.Index)
	b = binary.BigEndian.AppendUint16(b, d.Deadline)
	b = binary.BigEndian.AppendUint16(b, d.K)
	b = binary.BigEndian.AppendUint32(b, d.Sequence)
	return appendPayload(b, d.Payload)
}

// appendPayload appends a packet, which may lie in its place already.
func appendPayload(b, payload []byte) []byte {
	// Even a copy onto itself would read and write every byte.
	if room := b[len(b):cap(b)]; len(payload) > 0 && len(room) >= len(payload) && &room[0] == &payload[0] {
		return b[:len(b)+len(payload)]
	}
	return append(b, payload...)
}

func (d *Data) parse(r reader) bool {
	if len(r.rest) <= dataHeaderSize {
		return false
	}
	// The Opener has set Packed from the message's type. Assigning a whole struct
	// would copy it through the stack, which waits for the last packet's copy to reach memory.
	d.Generation = binary.BigEndian.Uint32(r.rest)
	d.Index = binary.BigEndian.Uint32(r.rest[4:])
	d.Deadline = binary.BigEndian.Uint16(r.rest[8:])
	d.K = binary.BigEndian.Uint16(r.rest[10:])
	d.Sequence = binary.BigEndian.Uint32(r.rest[12:])
	d.Payload = r.rest[dataHeaderSize:]

	// In a first transmission, both K and the index must lie within the deadline.
	return d.K > 0 && (d.Deadline == 0 || d.K <= d.Deadline && d.Index < uint32(d.Deadline))
}
