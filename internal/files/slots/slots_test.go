package slots

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"

	"pgregory.net/rapid"

	"github.com/rlncast/rlncast/internal/lab/sample"
	"github.com/rlncast/rlncast/internal/sys/must"
)

func TestSlotsTakeTheRoomOfTheirNumber(t *testing.T) {
	const size = 50
	path := filepath.Join(t.TempDir(), "scratch")
	rapid.Check(t, func(t *rapid.T) {
		s := File[uint32]{Create: func() (*os.File, error) { return os.Create(path) }, SlotSize: size}
		defer s.Close()
		want := map[uint32][]byte{}
		// Long runs of writes and of frees make the file grow and shrink.
		for round := range uint64(6) {
			for _, n := range rapid.SliceOfN(rapid.Uint32Range(0, 40), 30, 60).Draw(t, "generations") {
				g := n * 400_000 // The size of the file must not depend on how high these numbers are.
				if round%2 == 1 {
					s.Free(g)
					delete(want, g)
					continue
				}
				seed := round<<32 | uint64(g)
				want[g] = sample.Bytes(seed, rapid.IntRange(1, size).Draw(t, "length"))
				must.Do(s.Write(g, want[g]))
			}

			most := int64(len(want)+maxVacant) * size
			if got := must.Get(os.Stat(path)).Size(); got > most {
				t.Fatalf("%d records take %d bytes, want at most %d", len(want), got, most)
			}
			for g, record := range want {
				got := make([]byte, len(record))
				if err := s.Read(g, got, 0); err != nil || !bytes.Equal(got, record) {
					t.Fatalf("generation %d came back changed: %v", g, err)
				}
			}
		}
	})
}
