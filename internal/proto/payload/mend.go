package payload

import (
	"iter"

	"github.com/rlncast/rlncast/internal/model/parity"
	"github.com/rlncast/rlncast/pkg/wire"
)

// ParityOf returns the layout of the parity that an announcement describes. It may not be valid.
func ParityOf(a *wire.Announce) parity.Layout {
	l := parity.Layout{Size: int(a.Parity.Size), Rows: int(a.Parity.Rows), Stripes: a.Parity.Stripes}
	if l.Dealt() {
		l.Generations = uint32(min(LayoutOf(a.Params).Generations(a.Size), MaxGenerations))
		l.Interleave = int(a.Interleave)
	}
	return l
}

// PartID names a generation of data, or else a parity generation.
type PartID struct {
	Generation uint32
	Row        parity.Row // It is zero for data.
}

// IsParity reports whether the generation is a parity generation.
func (id PartID) IsParity() bool { return id.Row.Members > 0 }

// CodeNumber returns the number from which the coefficients of the generation's coded packets are derived.
func (id PartID) CodeNumber() uint32 {
	if id.IsParity() {
		return id.Row.Generation()
	}
	return id.Generation
}

// Packets is what a decoder has been given of a generation. It can be decoded only at full rank.
type Packets interface {
	Generation
	Rank() int
	// Packets yields each packet with its index.
	Packets() iter.Seq2[uint32, []byte]
}

// Part is what has arrived of an unfinished generation of data, or of any parity generation.
type Part struct {
	PartID
	K       int // The generation has this many source packets.
	Packets Packets
}

// Mender is the side of a Sink that completes the generations of a one-way transfer
// from parts: those of several passes or runs, and parity. No method blocks.
type Mender interface {
	// Put hands over a part, whose generations are below the sink's Limit.
	Put(Part)
	// TakeNews returns what has happened since the last call.
	TakeNews() MendingNews
	// Busy reports whether TakeNews may have more to say of what has been put. It stays
	// true once the sink has ended, since only the sink's Phase can tell how.
	Busy() bool
}

// MendingNews is what a Mender has found out.
type MendingNews struct {
	// Mended has the generations that it has completed.
	Mended []uint32
	// Redundant counts the packets of data that raised the rank of a part or of a whole
	// generation, but added nothing to what the sink had of that generation.
	Redundant uint64
}

// ParitySource supplies a sender with the parity generations of a dealt layout,
// by their positions. Its methods are like those of a Source.
type ParitySource interface {
	Get(position uint32) []byte
	Done(position uint32)
}
