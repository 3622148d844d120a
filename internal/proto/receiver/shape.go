package receiver

import (
	"fmt"
	"math"

	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/pkg/units"
	"github.com/rlncast/rlncast/pkg/wire"
)

// shape is what a receiver knows of how a payload is cut into generations. It
// never changes. Until check has passed, only String and agrees may be called.
type shape interface {
	// String gives the payload's size for a user.
	String() string
	// check returns why the first announcement's size is impossible, or nil.
	check(a *wire.Announce) error
	// agrees reports whether a later announcement can be of the same payload,
	// which has at most total generations.
	agrees(a *wire.Announce, total uint32) bool

	bounds() bounds
	// packets returns how many source packets generation g has, if that is known in advance.
	packets(g uint32) (k int, known bool)
	// expected returns how many generations the payload is known to have, given
	// the latest announcement and that packets have reached so many.
	expected(a *wire.Announce, reached uint32) uint32
	// covered returns about how many bytes so many generations carry.
	covered(a *wire.Announce, generations uint32) units.Size
}

// bounds are the facts about a shape that the path of a packet needs, as plain values.
type bounds struct {
	// generations is the most that the payload can have.
	generations uint32
	// fullBelow is a generation below which any may have all K packets.
	fullBelow uint32
	// lookahead is how many generations, from the first that is missing, are worth decoding.
	lookahead uint32
	// live says that the payload is sent as it is produced. Any run of its
	// generations may then be short, and a restarted sender cannot resume it.
	live bool
	// counted says that generations is exactly how many the payload has.
	counted bool
}

// shapeOf returns the shape of the payload announced.
func shapeOf(a *wire.Announce) shape {
	layout := payload.LayoutOf(a.Params)
	if payload.Kind(a.Kind) == payload.Stream {
		return stream{layout: layout, parityWindow: uint32(a.Parity.Size)}
	}
	if a.Packed {
		return packed{sized{layout: layout, size: a.Size}}
	}
	return sized{layout: layout, size: a.Size}
}

func errGenerationCount(a *wire.Announce) error {
	return fmt.Errorf("%d generations do not hold %d bytes", a.Generations, a.Size)
}

// sized is the shape of a file or a tree in the plain form, whose size is known from the start.
type sized struct {
	layout payload.Layout
	size   uint64
}

func (s sized) placement() payload.Placement { return s.layout.Place(s.size) }

func (s sized) String() string { return units.Size(s.size).String() }

func (s sized) check(a *wire.Announce) error {
	if s.layout.Generations(s.size) > payload.MaxGenerations {
		return fmt.Errorf("more than %d generations", payload.MaxGenerations)
	}
	if a.Final && a.Generations != s.placement().Generations() {
		return errGenerationCount(a)
	}
	return nil
}

func (s sized) agrees(a *wire.Announce, total uint32) bool {
	endsEarly := a.Final && a.Generations < total
	return a.Size == s.size && !endsEarly
}

func (s sized) bounds() bounds {
	placement := s.placement()
	return bounds{
		generations: placement.Generations(),
		fullBelow:   placement.At(placement.Size()),
		lookahead:   math.MaxUint32,
		counted:     true,
	}
}

func (s sized) packets(g uint32) (int, bool) { return s.placement().Packets(g), true }

func (s sized) expected(*wire.Announce, uint32) uint32 { return s.placement().Generations() }

func (s sized) covered(_ *wire.Announce, generations uint32) units.Size {
	return units.Size(s.placement().Extent(generations).Offset)
}

// packed is the shape of a file or a tree in the packed form. Its size is known, but not that of its generations.
type packed struct{ sized }

func (p packed) check(a *wire.Announce) error {
	if p.layout.Generations(p.size) > payload.MaxGenerations || a.Final && a.Generations > payload.MaxGenerations {
		return fmt.Errorf("more than %d generations", payload.MaxGenerations)
	}
	return nil
}

func (p packed) agrees(a *wire.Announce, _ uint32) bool { return a.Size == p.size }

func (packed) bounds() bounds {
	return bounds{generations: payload.MaxGenerations, fullBelow: payload.MaxGenerations, lookahead: math.MaxUint32}
}

func (packed) packets(uint32) (int, bool) { return 0, false }

// With feedback, the number of generations is never final.
func (packed) expected(a *wire.Announce, reached uint32) uint32 {
	if a.Final && a.OneWay {
		return a.Generations
	}
	return min(max(a.Frontier, reached), payload.MaxGenerations)
}

// lookaheadWindows bounds how far a stream's decoding runs ahead, in multiples of
// payload.Layout.Window. A decoded generation counts as received, so it must stay
// near those that the sink can store.
const lookaheadWindows = 2

// stream is the shape of a payload whose size only a final announcement gives.
type stream struct {
	layout payload.Layout
	// parityWindow is how many more generations may come before a missing one can be mended.
	parityWindow uint32
}

func (stream) String() string { return "a stream" }

func (stream) check(a *wire.Announce) error {
	if a.Final && a.Generations > payload.MaxStreamGenerations {
		return errGenerationCount(a)
	}
	return nil
}

func (stream) agrees(*wire.Announce, uint32) bool { return true }

func (s stream) bounds() bounds {
	return bounds{
		generations: payload.MaxStreamGenerations,
		fullBelow:   payload.MaxStreamGenerations,
		lookahead:   lookaheadWindows*s.layout.Window() + s.parityWindow,
		live:        true,
	}
}

func (stream) packets(uint32) (int, bool) { return 0, false }

func (stream) expected(a *wire.Announce, reached uint32) uint32 {
	if a.Final {
		return a.Generations
	}
	return min(max(a.Frontier, reached), payload.MaxStreamGenerations)
}

func (s stream) covered(a *wire.Announce, generations uint32) units.Size {
	ifFull := units.Size(generations) * units.Size(s.layout.Bytes())
	if a.Final {
		return min(ifFull, units.Size(a.Size))
	}
	return ifFull
}
