package source

import (
	"errors"
	"sync"

	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/sys/heap"
	"github.com/rlncast/rlncast/internal/text/label"
)

var errStopped = errors.New("the stream was stopped")

func errTooManyGenerations(labels label.Set) error {
	return labels.Errorf("the payload has more generations than can be numbered: use a larger {K}")
}

// window is the payload.Source of a Stream. It keeps the generations that may still be asked for.
type window struct {
	outcome
	layout payload.Layout
	labels label.Set

	mu     sync.Mutex
	room   sync.Cond // It is signalled when the window moves, or is closed.
	closed bool

	slots     []slot // It holds the generations from first on.
	first     uint32
	forgotten uint32   // No generation below this one is asked for again.
	frontier  uint32   // Get has returned no generation from this one on.
	spare     [][]byte // These buffers have left the window, and can be used again.
	awaited   bool     // Get has returned nil since the last generation was added.
}

// slot is one generation of a window.
type slot struct {
	data    []byte
	lent    int   // This many calls of Get await their Done.
	reached int64 // In the packed form, the generation ends at this offset of the stream.
}

func newWindow(layout payload.Layout, labels label.Set, wake func()) *window {
	w := &window{outcome: outcome{wake: wake}, layout: layout, labels: labels, awaited: true}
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

// Get implements payload.Source.
func (w *window) Get(g uint32) []byte {
	w.mu.Lock()
	defer w.mu.Unlock()
	if g < w.first || g >= w.next() {
		w.awaited = true
		return nil
	}
	s := &w.slots[g-w.first]
	s.lent++
	w.frontier = max(w.frontier, g+1)
	return s.data
}

// Done implements payload.Source.
func (w *window) Done(g uint32) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.slots[g-w.first].lent--
	w.slide()
}

// Forget implements payload.Source.
func (w *window) Forget(g uint32) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.forgotten = max(w.forgotten, g)
	w.slide()
}

// Hurry implements payload.Source. A stream is always read as fast as its window allows.
func (*window) Hurry() {}

// next returns the number of the generation that follows the window.
func (w *window) next() uint32 { return w.first + uint32(len(w.slots)) }

// counts returns how many generations have been added, and how many of them Get has not yet returned.
func (w *window) counts() (generations uint32, lead int) {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.next(), int(w.next() - w.frontier)
}

// slide moves the window past the generations that are forgotten and not lent.
func (w *window) slide() {
	for len(w.slots) > 0 && w.first < w.forgotten && w.slots[0].lent == 0 {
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
	w.mu.Lock()
	w.slots = append(w.slots, s)
	awaited := w.awaited
	w.awaited = false
	w.mu.Unlock()

	if awaited {
		w.wake()
	}
}
