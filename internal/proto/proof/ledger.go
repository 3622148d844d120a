package proof

import (
	"maps"
	"sync"

	"github.com/rlncast/rlncast/internal/proto/payload"
)

// Ledger holds the signed tags of the generations that a sink has yet to store. The
// receiver fills it, and the sink checks generations against it. Any goroutine may call it.
type Ledger struct {
	mu      sync.Mutex
	tags    map[uint32]payload.Tag
	forged  []uint32
	watcher func()
}

var _ payload.Proofs = (*Ledger)(nil)

// NewLedger returns an empty Ledger.
func NewLedger() *Ledger { return &Ledger{tags: map[uint32]payload.Tag{}} }

// Add enters the tag of generation g, whose signature has been checked.
func (l *Ledger) Add(g uint32, tag payload.Tag) {
	l.mu.Lock()
	l.tags[g] = tag
	watcher := l.watcher
	l.mu.Unlock()
	if watcher != nil {
		watcher()
	}
}

// Tag implements payload.Proofs.
func (l *Ledger) Tag(g uint32) (payload.Tag, bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	tag, known := l.tags[g]
	return tag, known
}

// Settle implements payload.Proofs.
func (l *Ledger) Settle(g uint32, genuine bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if genuine {
		delete(l.tags, g)
	} else {
		l.forged = append(l.forged, g)
	}
}

// Watch implements payload.Proofs.
func (l *Ledger) Watch(watcher func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.watcher = watcher
}

// TakeForged returns the generations that the sink has dropped since the last call.
func (l *Ledger) TakeForged() []uint32 {
	l.mu.Lock()
	defer l.mu.Unlock()
	forged := l.forged
	l.forged = nil
	return forged
}

// ForgetFrom drops the tags of generation first and all later ones.
func (l *Ledger) ForgetFrom(first uint32) {
	l.mu.Lock()
	defer l.mu.Unlock()
	maps.DeleteFunc(l.tags, func(g uint32, _ payload.Tag) bool { return g >= first })
}
