package digest

import (
	"math/rand/v2"
	"testing"

	"lukechampine.com/blake3"
)

// lengthsInARow has long and short inputs in turn, on and beside the edges of chunks and groups.
func lengthsInARow(longest int) []int {
	var lengths []int
	for edge := 64; edge < longest; edge *= 2 {
		lengths = append(lengths, edge+1, 0, edge, 1, edge-1)
	}
	random := rand.New(rand.NewPCG(1, 2))
	for range 100 {
		lengths = append(lengths, random.IntN(longest>>random.IntN(16)))
	}
	return lengths
}

func TestOfKeepsNothingOfAnEarlierInput(t *testing.T) {
	data := randomBytes(2 << 20)
	for _, n := range lengthsInARow(len(data)) {
		if input := data[len(data)-n:]; Of(input) != blake3.Sum256(input) {
			t.Errorf("wrong for %d bytes", n)
		}
	}
}

func TestEveryMethodCanBeReset(t *testing.T) {
	data := randomBytes(2 << 20)
	forEachMethod(t, func(t *testing.T, newHasher func() *Hasher) {
		m := newHasher().method
		for _, n := range lengthsInARow(len(data)) {
			input := data[len(data)-n:]
			m.reset()
			m.add(input)
			if m.sum() != blake3.Sum256(input) {
				t.Errorf("wrong for %d bytes", n)
			}
		}
	})
}
