package source

import (
	"slices"
	"sync"
)

// turn lets one worker at a time do a job that serves them all. Nobody waits for it: a
// worker that is refused does other work, and is woken when the turn is free again.
type turn struct {
	mu      sync.Mutex
	holder  *cache
	refused []chan struct{} // These wake the workers that have been refused, and do not keep their caches alive.
}

// take reports whether the turn is the worker's, from now until it calls release.
func (t *turn) take(worker *cache) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.holder == nil {
		t.holder = worker
	}
	if t.holder != worker && !slices.Contains(t.refused, worker.work) {
		t.refused = append(t.refused, worker.work)
	}
	return t.holder == worker
}

// release frees the turn, if it is the worker's.
func (t *turn) release(worker *cache) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.holder != worker {
		return
	}
	t.holder = nil
	for _, work := range t.refused {
		signal(work)
	}
	t.refused = nil
}

// signal leaves a value in a channel with room for one, unless one is there already.
func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
