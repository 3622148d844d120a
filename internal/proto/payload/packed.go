package payload

import (
	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/units"
)

// A payload travels in one of two forms. In the plain form, a Placement fixes the
// bytes of each generation. In the packed form, each generation holds records that
// say where their bytes go, so that it can leave out zeros, compress, and skip
// what the receivers have. Its generations are made in rounds: each round packs the
// extents that receivers want, and numbers its generations on from the last round's.

// Receivers may want two more things, which lie after the bytes of a File or Tree.
// Each is padded with zeros to its size, which is therefore part of the protocol.
const (
	// SampleSize is the room for a few chunk hashes, which tell an older version from unrelated data.
	SampleSize = 16 << 10
	// IndexSize is the room for the hashes of all chunks.
	IndexSize = 16 << 20
)

// MaxWants is the most extents that a receiver asks for at once. They fit in one report.
const MaxWants = 96

// Space is all that the records of a packed File or Tree can carry, side by side.
type Space struct {
	Payload Extent
	Sample  Extent
	Index   Extent
}

// SpaceOf returns the space of a payload of that many bytes, which needs at most MaxGenerations.
func SpaceOf(size uint64) Space {
	s := Space{Payload: Extent{Length: int64(size)}}
	s.Sample = Extent{Offset: s.Payload.End(), Length: SampleSize}
	s.Index = Extent{Offset: s.Sample.End(), Length: IndexSize}
	return s
}

// All returns the whole space.
func (s Space) All() Extent { return Between(0, s.Index.End()) }

// Forms starts to read a payload in one form or the other.
type Forms interface {
	// Packed may be called once, before Plain. Its Packer reads nothing until it is asked to.
	Packed() Packer
	// Plain may be called once. It ends the life of the Packer, which has lent
	// nothing, and which has not been asked to Pack if the payload is a Stream.
	Plain() Source
}

// Packer is the Source of a payload in the packed form. With feedback, the End of
// a File or Tree has MaxGenerations, since there may always be another round.
type Packer interface {
	Source
	// Pack starts a round, once the last is over. It keeps the extents, which are in order and lie in
	// the payload's Space. A Stream has a single round, which takes none.
	Pack(wanted []Extent)
	// Round returns how many generations have been made, and whether the latest round has all of its own.
	Round() (generations uint32, over bool)
	// PrepareIndex says that the index is likely to be wanted.
	PrepareIndex()
	// SetRate tells how fast generations are sent, which decides whether compressing saves time.
	SetRate(units.Rate)
	// Reached returns how far into the payload generation g goes. Get has lent it, and Forget has not passed it.
	Reached(g uint32) units.Size
	// Saved returns what packing has saved so far. All that has not been packed counts as Held.
	Saved() report.Saved
}
