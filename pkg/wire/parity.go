package wire

import "encoding/binary"

// This file holds the message and the extension of parity across generations.

// ParityLayout says how the generations of a one-way transfer are grouped into
// stripes, each of which gets parity generations. The zero value means no parity.
type ParityLayout struct {
	// Stripes is the number of stripes that the generations are dealt to in turn.
	// It is 0 if each stripe is a window of consecutive generations.
	Stripes uint32
	// Size is the most generations of data that a stripe has.
	Size uint8
	// Rows is the most parity generations that a stripe has.
	Rows uint8
}

// Parity carries one packet of a parity generation. Its header is as long as that of [Data].
type Parity struct {
	// First is the first generation of the stripe.
	First uint32
	// Index selects the packet's coefficients, as in [Data].
	Index uint32
	// Members is the number of generations of data in the stripe, at least 1.
	Members uint8
	// Row says which of the stripe's parity generations this is, counted from 0.
	Row uint8
	// K is the number of source packets in the parity generation, at least 1.
	K uint16
	// Sequence is the number of Parity messages sent before this one, modulo 2^32.
	Sequence uint32
	// Payload is the packet itself, and is never empty.
	Payload []byte
}

func (*Parity) kind() byte { return typeParity }

func (p *Parity) append(b []byte) []byte {
	b = binary.BigEndian.AppendUint32(b, p.First)
	b = binary.BigEndian.AppendUint32(b, p.Index)
	b = append(b, p.Members, p.Row)
	b = binary.BigEndian.AppendUint16(b, p.K)
	b = binary.BigEndian.AppendUint32(b, p.Sequence)
	return appendPayload(b, p.Payload)
}

func (p *Parity) parse(r reader) bool {
	if len(r.rest) <= dataHeaderSize {
		return false
	}
	p.First = binary.BigEndian.Uint32(r.rest)
	p.Index = binary.BigEndian.Uint32(r.rest[4:])
	p.Members = r.rest[8]
	p.Row = r.rest[9]
	p.K = binary.BigEndian.Uint16(r.rest[10:])
	p.Sequence = binary.BigEndian.Uint32(r.rest[12:])
	p.Payload = r.rest[dataHeaderSize:]
	return p.K > 0 && p.Members > 0
}

// append appends the extension of an Announce that holds the layout.
func (l ParityLayout) append(b []byte) []byte {
	var buffer [maxExtension]byte
	content := appendNumbers(buffer[:0], uint64(l.Stripes), uint64(l.Size), uint64(l.Rows))
	return appendExtension(b, extensionParity, content)
}

// parse reads the content of that extension, and reports whether it was well formed.
func (l *ParityLayout) parse(r reader) bool {
	l.Stripes = r.uint32()
	l.Size = r.uint8()
	l.Rows = r.uint8()
	return !r.failed && l.Size > 0 && l.Rows > 0
}
