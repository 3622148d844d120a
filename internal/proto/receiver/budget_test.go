package receiver

import "testing"

func TestBudgetSharesWhatIsNotReserved(t *testing.T) {
	b := newBudget(3)
	small := demand{decoders: 2, footprint: 1 << 20}
	large := demand{decoders: 3, footprint: 10 << 20}

	b.reserve(small)
	equal(t, "alone", b.decoders(small), 48)

	b.reserve(large)
	equal(t, "the small one of two", b.decoders(small), 2+8)
	equal(t, "the large one of two", b.decoders(large), 3)
	equal(t, "room for another large one", b.hasRoom(large, 3), false)
	equal(t, "room for another small one", b.hasRoom(small, 3), true)

	b.reserve(small)
	equal(t, "room for a fourth", b.hasRoom(small, 3), false)

	b.release(small)
	b.release(large)
	equal(t, "alone again", b.decoders(small), 48)
}

func TestBudgetGrowsWithTheNumberOfTransfers(t *testing.T) {
	equal(t, "bytes", newBudget(100).bytes, 500<<20)
}
