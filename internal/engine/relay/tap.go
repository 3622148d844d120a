package relay

import (
	"sync/atomic"

	"github.com/rlncast/rlncast/internal/proto/payload"
)

// watchedTap notes whether the store has shown all of a File or Tree to another Tap.
type watchedTap struct {
	payload.Tap
	size  uint64
	whole atomic.Bool
}

// Reached implements payload.Tap.
func (w *watchedTap) Reached(n int64) {
	w.Tap.Reached(n)
	w.whole.Store(uint64(n) == w.size)
}
