package payload

import (
	"iter"
	"slices"
	"sort"
)

// Extent is a run of a payload's bytes.
type Extent struct {
	Offset int64
	Length int64
}

// Between returns the extent from one offset up to another. It is empty unless from is the lower.
func Between(from, to int64) Extent { return Extent{Offset: from, Length: max(to-from, 0)} }

// End returns the offset just past the extent.
func (e Extent) End() int64 { return e.Offset + e.Length }

// Empty reports whether the extent has no bytes.
func (e Extent) Empty() bool { return e.Length == 0 }

// Within returns the part of e that lies in other.
func (e Extent) Within(other Extent) Extent {
	return Between(max(e.Offset, other.Offset), min(e.End(), other.End()))
}

// From returns the part of e from an offset on.
func (e Extent) From(offset int64) Extent { return Between(max(e.Offset, offset), e.End()) }

// Cut returns the bytes of part, given the bytes of e. The part lies within e.
func (e Extent) Cut(b []byte, part Extent) []byte {
	return b[part.Offset-e.Offset : part.End()-e.Offset]
}

// Extents is a set of bytes. Changes are cheap near either end. The zero value is empty.
type Extents struct {
	runs  []Extent // They are in order, and do not touch.
	bytes int64
}

// Runs returns the set as extents that do not touch, in order. They are valid until the next Add.
func (s *Extents) Runs() []Extent { return s.runs }

// Bytes returns how many bytes the set has.
func (s *Extents) Bytes() int64 { return s.bytes }

// firstReaching returns the index of the first run that ends at or after an offset.
func (s *Extents) firstReaching(offset int64) int {
	return sort.Search(len(s.runs), func(i int) bool { return s.runs[i].End() >= offset })
}

// Add puts the bytes of e into the set.
func (s *Extents) Add(e Extent) {
	if e.Empty() {
		return
	}
	first := s.firstReaching(e.Offset)
	end := first
	for ; end < len(s.runs) && s.runs[end].Offset <= e.End(); end++ {
		run := s.runs[end]
		e = Between(min(e.Offset, run.Offset), max(e.End(), run.End()))
		s.bytes -= run.Length
	}
	s.bytes += e.Length

	// Gaps are mostly filled from the front, where it is cheaper to move the runs before them.
	if removed := end - first - 1; removed > 0 && first < len(s.runs)-end {
		copy(s.runs[removed:], s.runs[:first])
		s.runs = s.runs[removed:]
		s.runs[first] = e
		return
	}
	s.runs = slices.Replace(s.runs, first, end, e)
}

// RunFrom returns the bytes that the set has in a row from an offset on, which may be none.
func (s *Extents) RunFrom(offset int64) Extent {
	i := s.firstReaching(offset)
	if i == len(s.runs) || s.runs[i].Offset > offset {
		return Extent{Offset: offset}
	}
	return s.runs[i].From(offset)
}

// FirstGap returns the first run of bytes within e that the set lacks. It is empty if there is none.
func (s *Extents) FirstGap(e Extent) Extent {
	gap := e.From(s.RunFrom(e.Offset).End())
	if next := s.firstReaching(gap.Offset + 1); next < len(s.runs) {
		return gap.Within(Between(0, s.runs[next].Offset))
	}
	return gap
}

// Gaps yields the runs of bytes within e that the set lacks, in order. The loop may add to the set.
func (s *Extents) Gaps(e Extent) iter.Seq[Extent] {
	return func(yield func(Extent) bool) {
		gap := s.FirstGap(e)
		for !gap.Empty() && yield(gap) {
			gap = s.FirstGap(e.From(gap.End()))
		}
	}
}

// Has reports whether the set has every byte of e.
func (s *Extents) Has(e Extent) bool { return s.RunFrom(e.Offset).Length >= e.Length }
