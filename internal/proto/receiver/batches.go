package receiver

import (
	"math"

	"github.com/rlncast/rlncast/pkg/wire"
)

// Pending returns the lowest number of a feed's files that is in an open or a
// waiting transfer, or the highest of all numbers if there is none.
func (r *Receiver) Pending(feed wire.TransferID) uint64 {
	lowest := uint64(math.MaxUint64)
	consider := func(b wire.Batch) {
		if b.Feed == feed {
			lowest = min(lowest, b.First)
		}
	}

	for _, t := range r.transfers.active {
		if !t.ended {
			consider(t.announce.Batch)
		}
	}
	for _, w := range r.waiting.queue {
		consider(w.announce.Batch)
	}
	return lowest
}

// Declined reports whether the receiver has chosen not to take a transfer.
func (r *Receiver) Declined(id wire.TransferID) bool { return r.declines.has(id) }
