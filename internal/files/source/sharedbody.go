package source

import (
	"sync"
	"sync/atomic"

	"github.com/rlncast/rlncast/internal/files/pack"
)

// sharedBody is what the workers of a File or Tree and of its forks have in common.
// A worker is known by its cache. Any goroutine may use a sharedBody.
type sharedBody struct {
	// arrived is how many of the payload's first bytes can be read. Only at a relay is that less than all.
	arrived atomic.Int64
	// expectedSoon says that the bytes that have not arrived are worth waiting for.
	expectedSoon atomic.Bool

	encoders  *pack.Pool
	digest    sharedDigest
	sample    atomic.Pointer[[]byte] // It is set only to a sample of the whole payload.
	index     atomic.Pointer[[]byte]
	indexTurn turn

	mu      sync.Mutex
	workers map[*cache]struct{}
	err     error
}

func newSharedBody() *sharedBody {
	return &sharedBody{encoders: pack.NewPool(), workers: map[*cache]struct{}{}}
}

// sharing returns what the Input has in common with its parent and its forks.
func (in *Input) sharing() *sharedBody {
	if in.shared == nil {
		in.shared = newSharedBody()
		in.shared.arrived.Store(int64(in.info.Size))
	}
	return in.shared
}

// contentOf returns the sample or the index, or nil if it has not been made.
func contentOf(annex *atomic.Pointer[[]byte]) []byte {
	if content := annex.Load(); content != nil {
		return *content
	}
	return nil
}

// join adds a worker, which inherits any error.
func (s *sharedBody) join(c *cache) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.workers[c] = struct{}{}
	if s.err != nil {
		c.setErr(s.err)
	}
}

func (s *sharedBody) leave(c *cache) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.workers, c)
}

// wakeWorkers makes every worker look for new work.
func (s *sharedBody) wakeWorkers() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for c := range s.workers {
		c.wakeLoader()
	}
}

// fail gives the first error to every worker, which then wakes its owner and ends.
func (s *sharedBody) fail(err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.err != nil {
		return
	}
	s.err = err
	for c := range s.workers {
		c.setErr(err)
		c.wakeLoader()
	}
}
