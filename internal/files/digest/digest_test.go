package digest

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"lukechampine.com/blake3"
)

// forEachMethod runs a test on this processor's fastest method and on the one
// for all processors, each alone and with helpers.
func forEachMethod(t *testing.T, test func(t *testing.T, newHasher func() *Hasher)) {
	for _, helpers := range []int{0, 3} {
		t.Run(fmt.Sprintf("fastest with %d helpers", helpers), func(t *testing.T) {
			test(t, func() *Hasher { return &Hasher{method: fastestMethod(helpers)} })
		})
		t.Run(fmt.Sprintf("library with %d helpers", helpers), func(t *testing.T) {
			test(t, func() *Hasher { return &Hasher{method: newLibrary(helpers)} })
		})
	}
}

func randomBytes(n int) []byte {
	data := make([]byte, n)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	return data
}

func TestSumIsPlainBLAKE3(t *testing.T) {
	data := randomBytes(9<<20 + 17)
	sizes := []int{0, len(data)}
	for _, kib := range []int{1, 16, 32, 33, 48, 64, 96, 112, 128, 224, 1024} {
		sizes = append(sizes, kib<<10-1, kib<<10, kib<<10+1)
	}
	forEachMethod(t, func(t *testing.T, newHasher func() *Hasher) {
		for _, size := range sizes {
			want := blake3.Sum256(data[:size])
			for _, step := range []int{1000, serialPiece, serialPiece + 1, len(data)} {
				h := newHasher()
				for b := range slices.Chunk(data[:size], step) {
					h.Add(b)
				}
				if h.Sum() != want || h.Size() != int64(size) {
					t.Errorf("wrong for %d bytes in steps of %d", size, step)
				}
			}
		}
	})
}

func TestDataAndZerosMixAtAnyOffset(t *testing.T) {
	const longestBits = 21
	data := randomBytes(2 << longestBits)
	forEachMethod(t, func(t *testing.T, newHasher func() *Hasher) {
		random := rand.New(rand.NewPCG(1, 2))
		h := newHasher()
		want := blake3.New(32, nil)
		for step := range 400 {
			n := random.IntN(1 << random.IntN(longestBits+1))
			if random.IntN(2) == 0 {
				_, _ = want.Write(make([]byte, n))
				h.AddZeros(int64(n))
			} else {
				piece := slices.Clone(data[random.IntN(1<<longestBits):][:n])
				_, _ = want.Write(piece)
				h.Add(piece)
				clear(piece) // The Hasher must not have kept it.
			}
			if got := h.Sum(); !slices.Equal(got[:], want.Sum(nil)) {
				t.Fatalf("wrong after step %d, at %d bytes", step, h.Size())
			}
		}
	})
}

// Starting a goroutine allocates.
func TestAddWithoutHelpersStaysOnItsGoroutine(t *testing.T) {
	data := make([]byte, 1<<20)
	for _, m := range []method{fastestMethod(0), newLibrary(0)} {
		if n := testing.AllocsPerRun(20, func() { m.add(data) }); n > 0 {
			t.Errorf("%T: %v allocations", m, n)
		}
	}
}
