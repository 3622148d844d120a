package wire

import (
	"math"
	"math/bits"
)

// This file holds the extensions of the packed form, in which a generation
// carries records that say where their bytes go.

// kindNeedsLaterRelease is a kind of payload that readers without the packed form refuse.
const kindNeedsLaterRelease = 4

// maxOffset is the end of the furthest Extent. Sums of two offsets cannot overflow.
const maxOffset = 1 << 60

// Extent is a run of bytes.
type Extent struct {
	Offset uint64
	Length uint64
}

// PlainView returns what a packed Announce says to readers that know only the
// plain form: that none of the plain form has been sent yet. One way none ever
// will be, so they are given a kind that they refuse.
func (a *Announce) PlainView() Announce {
	view := *a
	if !a.Packed {
		return view
	}
	view.Packed = false
	view.RoundOver = false
	view.Holes = 0
	view.Sent = 0
	view.Frontier = 0
	view.Floor = 0
	if a.Final {
		view.Generations = a.plainGenerations()
	}
	if a.OneWay {
		view.Kind = kindNeedsLaterRelease
	}
	return view
}

// plainGenerations returns how many generations the payload has in the plain form.
func (a *Announce) plainGenerations() uint32 {
	full := uint64(max(a.Params.K, 1)) * uint64(max(a.Params.PacketSize, 1))
	generations, rest := bits.Div64(0, a.Size, full)
	if rest > 0 {
		generations++
	}
	return uint32(min(generations, math.MaxUint32))
}

// appendPacked appends the extension with the values that PlainView hides.
func (a *Announce) appendPacked(b []byte) []byte {
	var buffer [maxExtension]byte
	content := appendNumbers(buffer[:0],
		packFlags(a.RoundOver),
		uint64(a.Kind),
		a.Holes,
		a.Sent,
		uint64(a.Frontier),
		uint64(a.Floor))
	if a.Final {
		content = appendNumbers(content, uint64(a.Generations))
	}
	return appendExtension(b, extensionPackedAnnounce, content)
}

// parsePacked reads the content of that extension, and reports whether it was well formed.
func (a *Announce) parsePacked(r reader) bool {
	a.Packed = true
	r.flags(&a.RoundOver)
	a.Kind = r.uint8()
	a.Holes = r.upTo(a.Size)
	a.Sent = r.upTo(maxCount)
	a.Frontier = r.uint32()
	a.Floor = r.uint32()
	if a.Final {
		a.Generations = r.uint32()
	}
	return !r.failed
}

// appendPacked appends the extension that holds the fields from Packed on. Each
// offset is written as its distance from the end of the extent before.
func (s *Status) appendPacked(b []byte) []byte {
	var buffer [maxExtension]byte
	content := appendNumbers(buffer[:0], packFlags(s.WantsIndex), s.Stored, uint64(len(s.Wants)))

	var end uint64
	for _, want := range s.Wants {
		content = appendNumbers(content, want.Offset-end, want.Length)
		end = want.Offset + want.Length
	}
	return appendExtension(b, extensionPackedStatus, content)
}

// parsePacked reads the content of that extension, and reports whether it was well formed.
func (s *Status) parsePacked(r reader) bool {
	s.Packed = true
	r.flags(&s.WantsIndex)
	s.Stored = r.upTo(maxOffset)

	var end uint64
	for range r.length() {
		want := Extent{Offset: end + r.upTo(maxOffset-end)}
		want.Length = r.upTo(maxOffset - want.Offset)
		r.require(want.Length > 0)
		end = want.Offset + want.Length
		s.Wants = append(s.Wants, want)
	}
	return !r.failed
}
