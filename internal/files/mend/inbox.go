package mend

import (
	"sync"

	"github.com/rlncast/rlncast/internal/proto/payload"
)

// inbox is all that the two goroutines of a Mender share.
type inbox struct {
	wake func()

	mu      sync.Mutex
	parts   []payload.Part
	news    payload.MendingNews
	working bool // Step has something to do, or Shelve may be giving it something.
	newTags bool // Tags have arrived since Step last looked.
	closed  bool
}

func (in *inbox) put(part payload.Part) {
	in.mu.Lock()
	closed := in.closed
	if !closed {
		in.parts = append(in.parts, part)
	}
	in.mu.Unlock()

	if closed {
		part.Packets.Release()
		return
	}
	in.wake()
}

func (in *inbox) takeNews() payload.MendingNews {
	in.mu.Lock()
	defer in.mu.Unlock()
	news := in.news
	in.news = payload.MendingNews{}
	return news
}

func (in *inbox) busy() bool {
	in.mu.Lock()
	defer in.mu.Unlock()
	return in.closed || in.working || in.newTags || len(in.parts) > 0 || len(in.news.Mended) > 0
}

// take returns the parts that have been put. The caller releases them.
func (in *inbox) take() []payload.Part {
	in.mu.Lock()
	defer in.mu.Unlock()
	parts := in.parts
	in.parts = nil
	in.working = in.working || len(parts) > 0
	return parts
}

// noteTags is called, from any goroutine, after tags have arrived.
func (in *inbox) noteTags() {
	in.mu.Lock()
	in.newTags = true
	in.mu.Unlock()
	in.wake()
}

// takeTags reports whether tags have arrived since the last call.
func (in *inbox) takeTags() bool {
	in.mu.Lock()
	defer in.mu.Unlock()
	arrived := in.newTags
	in.newTags = false
	in.working = in.working || arrived
	return arrived
}

func (in *inbox) addMended(g uint32) {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.news.Mended = append(in.news.Mended, g)
}

// addRedundant counts packets that a generation did not need. Those of parity do not count.
func (in *inbox) addRedundant(id payload.PartID, packets int) {
	if id.IsParity() || packets == 0 {
		return
	}
	in.mu.Lock()
	defer in.mu.Unlock()
	in.news.Redundant += uint64(packets)
}

func (in *inbox) setWorking(working bool) {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.working = working
}

func (in *inbox) close() {
	in.mu.Lock()
	in.closed = true
	in.mu.Unlock()

	for _, part := range in.take() {
		part.Packets.Release()
	}
}
