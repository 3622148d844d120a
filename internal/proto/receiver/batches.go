package receiver

import (
	"math"
	"time"

	"github.com/rlncast/rlncast/pkg/wire"
)

// Pending returns the lowest number of a feed's files that is in an open or a
// waiting transfer, or the highest of all numbers if there is none. A transfer
// that lacks data and whose sender has gone quiet does not count.
func (r *Receiver) Pending(now time.Time, feed wire.TransferID) uint64 {
	lowest := uint64(math.MaxUint64)
	consider := func(b wire.Batch) {
		if b.Feed == feed {
			lowest = min(lowest, b.First)
		}
	}

	for _, t := range r.transfers.active {
		if !t.ended && (!t.abandoned(now) || t.upToSink()) {
			consider(t.announce.Batch)
		}
	}
	for _, w := range r.waiting.queue {
		if w.worthAPlace(now) {
			consider(w.announce.Batch)
		}
	}
	return lowest
}

// Declined reports whether the receiver has chosen not to take a transfer. One that
// it does not trust is no choice of its own, and may not even be the sender's.
func (r *Receiver) Declined(id wire.TransferID) bool {
	return r.declines.has(id) && !r.declines.byID[id].untrusted
}
