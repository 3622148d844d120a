package source

import (
	"slices"

	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/pkg/units"
)

// view is the payload.Source of a Stream: what one sender sees of the window.
type view struct {
	window *window

	// The window's lock guards these.
	wake      func()         // It is nil until the view has an owner.
	lent      map[uint32]int // So many calls of Get for each generation await their Done.
	forgotten uint32         // No generation below this one is asked for again.
	frontier  uint32         // Get has returned no generation from this one on.
	awaited   bool           // Get has returned nil since the owner was last woken.
	rate      units.Rate     // It is 0 until the owner has set one.
}

// viewing returns the Input's view of its Stream. A new view starts at the window's first generation.
func (in *Input) viewing() *view {
	if in.view != nil {
		return in.view
	}
	w := in.stream.window
	w.mu.Lock()
	defer w.mu.Unlock()
	in.view = &view{window: w, lent: map[uint32]int{}, forgotten: w.first, frontier: w.first}
	w.views = append(w.views, in.view)
	return in.view
}

// setOwner says whom to wake.
func (v *view) setOwner(wake func()) {
	v.window.mu.Lock()
	defer v.window.mu.Unlock()
	v.wake = wake
	v.awaited = true
}

// close lets the window move on without this view, even past what it has lent.
func (v *view) close() {
	w := v.window
	w.mu.Lock()
	defer w.mu.Unlock()
	w.views = slices.DeleteFunc(w.views, func(other *view) bool { return other == v })
	w.slide()
}

// needs reports whether the window has to keep generation g for this view.
func (v *view) needs(g uint32) bool { return g >= v.forgotten || v.lent[g] > 0 }

// Get implements payload.Source.
func (v *view) Get(g uint32) []byte {
	w := v.window
	w.mu.Lock()
	defer w.mu.Unlock()
	if g < w.first || g >= w.next() {
		v.awaited = true
		return nil
	}
	v.lent[g]++
	v.frontier = max(v.frontier, g+1)
	return w.slots[g-w.first].data
}

// Done implements payload.Source.
func (v *view) Done(g uint32) {
	v.window.mu.Lock()
	defer v.window.mu.Unlock()
	v.lent[g]--
	if v.lent[g] == 0 {
		delete(v.lent, g)
	}
	v.window.slide()
}

// Forget implements payload.Source.
func (v *view) Forget(g uint32) {
	v.window.mu.Lock()
	defer v.window.mu.Unlock()
	v.forgotten = max(v.forgotten, g)
	v.window.slide()
}

// Hurry implements payload.Source. A stream is always read as fast as its window allows.
func (*view) Hurry() {}

// End implements payload.Source.
func (v *view) End() (payload.End, bool) { return v.window.End() }

// Err implements payload.Source.
func (v *view) Err() error { return v.window.Err() }

// slowest returns the lowest rate that any view has set, and how many generations
// wait for that view. While none has set a rate, the oldest view stands for all.
func (w *window) slowest() (rate units.Rate, lead int) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if len(w.views) == 0 {
		return 0, 0
	}
	slowest := w.views[0]
	for _, v := range w.views {
		if v.rate > 0 && (slowest.rate == 0 || v.rate < slowest.rate) {
			slowest = v
		}
	}
	taken := min(max(slowest.frontier, slowest.forgotten), w.next())
	return slowest.rate, int(w.next() - taken)
}
