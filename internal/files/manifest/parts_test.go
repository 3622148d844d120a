package manifest

import (
	"maps"
	"testing"

	"pgregory.net/rapid"

	"github.com/rlncast/rlncast/internal/proto/payload"
)

func TestPartsAgreeWithTheOwnerOfEachByte(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var list List
		var owners []int
		for i, size := range rapid.SliceOfN(rapid.Int64Range(0, 5), 1, 10).Draw(t, "sizes") {
			list = append(list, Entry{Offset: int64(len(owners)), Size: size})
			for range size {
				owners = append(owners, i)
			}
		}
		size := int64(len(owners))
		run := payload.Extent{
			Offset: rapid.Int64Range(0, size).Draw(t, "offset"),
			Length: rapid.Int64Range(0, size+1).Draw(t, "length"),
		}

		want := map[int]payload.Extent{}
		for off := min(run.End(), size) - 1; off >= run.Offset; off-- {
			i := owners[off]
			want[i] = payload.Extent{Offset: off - list[i].Offset, Length: want[i].Length + 1}
			if list.At(off) != i {
				t.Fatalf("byte %d is in entry %d, want %d", off, list.At(off), i)
			}
		}
		if got := maps.Collect(list.Parts(run)); !maps.Equal(got, want) || list.At(size) != len(list) {
			t.Fatalf("%v has the parts %v, want %v", run, got, want)
		}
	})
}
