package sender

import (
	"sort"

	"github.com/rlncast/rlncast/internal/proto/congestion"
)

// sendLogSize is how many batches are remembered. Even at ten thousand batches
// a second, that outlasts the round trips of a local network.
const sendLogSize = 8192

// sentBatch says that through data packets had been sent with a batch, and how that left.
type sentBatch struct {
	through uint64
	left    congestion.Departure
}

// sendLog remembers when the latest batches left, to time round trips.
type sendLog struct {
	ring  [sendLogSize]sentBatch
	count int
}

// add records that through packets had been sent with a batch.
func (l *sendLog) add(through uint64, left congestion.Departure) {
	l.ring[l.count%sendLogSize] = sentBatch{through: through, left: left}
	l.count++
}

// departure returns how the nth packet left, counting from 1, or how the oldest
// batch remembered did if that was later. At least n packets have been sent.
func (l *sendLog) departure(n uint64) congestion.Departure {
	oldest := max(l.count-sendLogSize, 0)
	batch := func(i int) *sentBatch { return &l.ring[(oldest+i)%sendLogSize] }
	found := sort.Search(l.count-oldest, func(i int) bool { return batch(i).through >= n })
	return batch(found).left
}
