package wire

import "encoding/binary"

const dataSize = 16

// Data carries one packet of a generation.
type Data struct {
	Generation uint32
	// Index selects the packet's coefficients. In a first transmission it is
	// also the slot, from 0 to Deadline - 1.
	Index uint32
	// Deadline is N = K + omega in a first transmission, and 0 in later ones.
	Deadline uint16
	// K is the number of source packets in this generation, at least 1.
	K uint16
	// Sequence is the low half of the number of Data messages sent before this one.
	Sequence uint32
	Payload  []byte
}

func (*Data) kind() byte { return typeData }

func (d *Data) append(b []byte) []byte {
	b = binary.BigEndian.AppendUint32(b, d.Generation)
	b = binary.BigEndian.AppendUint32(b, d.Index)
	b = binary.BigEndian.AppendUint16(b, d.Deadline)
	b = binary.BigEndian.AppendUint16(b, d.K)
	b = binary.BigEndian.AppendUint32(b, d.Sequence)
	return append(b, d.Payload...)
}

func (d *Data) parse(r reader) bool {
	if len(r.b) <= dataSize {
		return false
	}
	*d = Data{
		Generation: binary.BigEndian.Uint32(r.b),
		Index:      binary.BigEndian.Uint32(r.b[4:]),
		Deadline:   binary.BigEndian.Uint16(r.b[8:]),
		K:          binary.BigEndian.Uint16(r.b[10:]),
		Sequence:   binary.BigEndian.Uint32(r.b[12:]),
		Payload:    r.b[dataSize:],
	}
	return d.K > 0 && (d.Deadline == 0 || d.K <= d.Deadline && d.Index < uint32(d.Deadline))
}
