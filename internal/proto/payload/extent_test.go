package payload

import (
	"slices"
	"testing"

	"pgregory.net/rapid"
)

// flags is the naive model of Extents: one flag for each byte.
type flags [200]bool

// runs returns the runs within e of the bytes that have a value.
func (f *flags) runs(e Extent, value bool) (runs []Extent) {
	for off := e.Offset; off < e.End(); off++ {
		switch last := len(runs) - 1; {
		case f[off] != value:
		case last >= 0 && runs[last].End() == off:
			runs[last].Length++
		default:
			runs = append(runs, Extent{Offset: off, Length: 1})
		}
	}
	return runs
}

func (f *flags) set(e Extent) {
	for off := e.Offset; off < e.End(); off++ {
		f[off] = true
	}
}

func TestExtentsAgreeWithAFlagForEachByte(t *testing.T) {
	all := Extent{Length: int64(len(flags{}))}
	rapid.Check(t, func(t *rapid.T) {
		draw := func(longest int64) Extent {
			offset := rapid.Int64Range(0, all.Length-1).Draw(t, "offset")
			return Extent{Offset: offset, Length: rapid.Int64Range(0, longest).Draw(t, "length")}.Within(all)
		}
		var set Extents
		var model flags
		for range 60 {
			added := draw(12)
			set.Add(added)
			model.set(added)

			runs := model.runs(all, true)
			var bytes int64
			for _, run := range runs {
				bytes += run.Length
			}
			if !slices.Equal(set.Runs(), runs) || set.Bytes() != bytes {
				t.Fatalf("%d bytes in %v, want %d in %v", set.Bytes(), set.Runs(), bytes, runs)
			}

			asked := draw(all.Length)
			gaps := model.runs(asked, false)
			if got := slices.Collect(set.Gaps(asked)); !slices.Equal(got, gaps) || set.Has(asked) != (gaps == nil) {
				t.Fatalf("%v has the gaps %v within %v, want %v", runs, got, asked, gaps)
			}

			row := Extent{Offset: asked.Offset}
			if model[asked.Offset] {
				row = model.runs(all.From(asked.Offset), true)[0]
			}
			if got := set.RunFrom(asked.Offset); got != row {
				t.Fatalf("%v has %v in a row, want %v", runs, got, row)
			}
		}
	})
}

func TestGapsMayBeFilledWhileTheyAreListed(t *testing.T) {
	var set Extents
	for _, run := range []Extent{{10, 5}, {20, 5}, {30, 5}, {50, 5}} {
		set.Add(run)
	}
	var gaps []Extent
	for gap := range set.Gaps(Between(12, 40)) {
		set.Add(gap)
		gaps = append(gaps, gap)
	}
	want := []Extent{{15, 5}, {25, 5}, {35, 5}}
	if !slices.Equal(gaps, want) || !slices.Equal(set.Runs(), []Extent{{10, 30}, {50, 5}}) {
		t.Errorf("the gaps were %v, and left %v", gaps, set.Runs())
	}
}

// TestSpace pins values on which the two ends of a transfer must agree.
func TestSpace(t *testing.T) {
	want := Space{Payload: Extent{0, 1000}, Sample: Extent{1000, 16384}, Index: Extent{17384, 16777216}}
	if got := SpaceOf(1000); got != want || got.All() != (Extent{0, 16794600}) {
		t.Errorf("got %v, which is %v in all", got, got.All())
	}
}
