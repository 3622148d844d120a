package source

import (
	"errors"
	"slices"
	"sync"

	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/sys/heap"
	"github.com/rlncast/rlncast/internal/text/label"
)

var errStopped = errors.New("the stream was stopped")

func errTooManyGenerations(labels label.Set) error {
	return labels.Errorf("the payload has more generations than can be numbered: use a larger {K}")
}

// window keeps the generations of a Stream that any of its views may still ask for.
type window struct {
	outcome
	layout payload.Layout // It is set before the first generation is made.
	labels label.Set
	hashes bool // See Input.HashGenerations.

	mu     sync.Mutex
	room   sync.Cond // It is signalled when the window moves, or is closed.
	closed bool

	slots []slot // It holds the generations from first on.
	first uint32
	spare [][]byte // These buffers have left the window, and can be used again.
	views []*view  // These are open.
}

// slot is one generation of a window.
type slot struct {
	data    []byte
	hash    *payload.Digest // It is nil unless the window hashes.
	reached int64           // In the packed form, the generation ends at this offset of the stream.
}

func newWindow(labels label.Set) *window {
	w := &window{labels: labels}
	w.wake = func() { w.wakeViews(true) }
	w.room.L = &w.mu
	return w
}

// close makes buffer fail from now on.
func (w *window) close() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.closed = true
	w.room.Signal()
}

func (w *window) isClosed() bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.closed
}

// next returns the number of the generation that follows the window.
func (w *window) next() uint32 { return w.first + uint32(len(w.slots)) }

// count returns how many generations have been added.
func (w *window) count() uint32 {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.next()
}

// floor returns the window's first generation.
func (w *window) floor() uint32 {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.first
}

// slide moves the window past the generations that no view needs.
func (w *window) slide() {
	needsFirst := func(v *view) bool { return v.needs(w.first) }
	for len(w.slots) > 0 && !slices.ContainsFunc(w.views, needsFirst) {
		w.spare = append(w.spare, w.slots[0].data)
		w.slots = w.slots[1:]
		w.first++
		w.room.Signal()
	}
}

// buffer waits until there is room for the next generation, and returns an empty slice with the capacity for it.
func (w *window) buffer() ([]byte, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.next() == payload.MaxStreamGenerations {
		return nil, errTooManyGenerations(w.labels)
	}
	for len(w.slots) >= int(w.layout.Window()) && !w.closed {
		w.room.Wait()
	}
	if w.closed {
		return nil, errStopped
	}

	if len(w.spare) == 0 {
		return heap.Buffer(w.layout.Bytes())[:0], nil
	}
	last := len(w.spare) - 1
	b := w.spare[last]
	w.spare = w.spare[:last]
	return b[:0], nil
}

// add pads the next generation, which lies in a buffer, and moves it into the window.
func (w *window) add(s slot) {
	s.data = pad(s.data, w.layout)
	s.hash = hashIf(w.hashes, s.data)
	w.mu.Lock()
	w.slots = append(w.slots, s)
	w.slide() // Every view may have forgotten it in advance.
	w.mu.Unlock()

	w.wakeViews(false)
}

// wakeViews wakes the owners of all views, or only of those that await a generation.
func (w *window) wakeViews(all bool) {
	var wakes []func()
	w.mu.Lock()
	for _, v := range w.views {
		if v.wake != nil && (all || v.awaited) {
			wakes = append(wakes, v.wake)
			v.awaited = false
		}
	}
	w.mu.Unlock()

	for _, wake := range wakes {
		wake()
	}
}
