package source

import (
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/sys/heap"
)

// loader is the task of the plain form. It hashes the generations that it
// loads for Get, so a payload that is sent in order is read once. Those that
// Get skips, or has yet to reach in a hurry, it reads when it has time.
type loader struct {
	cache     *cache
	body      body
	layout    payload.Layout
	placement payload.Placement

	hasher  *hasher
	scratch []byte // It holds a generation that is read only to be hashed.
	ended   bool   // The End has been given.
}

func newLoader(c *cache, in *Input, layout payload.Layout) *loader {
	shared := in.sharing()
	placement := layout.Place(in.info.Size)
	c.arrived = func(g uint32) bool { return placement.Extent(g).End() <= shared.arrived.Load() }
	return &loader{
		cache:     c,
		body:      in.body,
		layout:    layout,
		placement: placement,
		hasher:    newHasher(in, c),
	}
}

func (l *loader) close() { l.hasher.rest() }

// step loads at most one generation and hashes at most one, and reports whether it did either.
func (l *loader) step() (busy bool, err error) {
	loaded, err := l.loadNext()
	if err != nil {
		return false, err
	}
	// Loading is the more urgent, so the digest gets a read of its own only when there was none.
	hashed, err := l.hashNext(!loaded)
	l.announceEnd()
	return loaded || hashed, err
}

// loadNext reads the generation that the cache needs most, and reports whether there was one.
func (l *loader) loadNext() (loaded bool, err error) {
	b := l.cache.claimNext()
	if b == nil {
		return false, nil
	}
	b.data, err = l.read(b.generation, b.data)
	if err != nil {
		return false, err
	}
	l.cache.publish(b)
	return true, nil
}

// hashNext takes the digest one generation further, and reports whether it could.
func (l *loader) hashNext(mayRead bool) (hashed bool, err error) {
	offset := l.hasher.position()
	if offset == l.placement.Size() {
		return l.hasher.conclude()
	}

	// Only this goroutine evicts, so data stays valid without being lent.
	g := l.placement.At(offset)
	data, due := l.cache.toHash(g)
	if !due {
		l.hasher.rest()
		return false, nil
	}
	if data == nil {
		if !mayRead || !l.hasher.takeTurn() {
			return false, nil
		}
		l.scratch, err = l.read(g, l.scratch)
		if err != nil {
			return false, err
		}
		data = l.scratch
	}

	extent := l.placement.Extent(g)
	l.hasher.offer(extent, data[:extent.Length])
	return true, nil
}

// announceEnd gives the End once the digest is known.
func (l *loader) announceEnd() {
	digest := l.hasher.result()
	if l.ended || digest == nil {
		return
	}
	l.ended = true
	l.scratch = nil
	l.cache.finish(payload.End{
		Size:        uint64(l.placement.Size()),
		Generations: l.placement.Generations(),
		Digest:      *digest,
	})
}

// read returns generation g, padded, in buf unless that is nil.
func (l *loader) read(g uint32, buf []byte) ([]byte, error) {
	if buf == nil {
		// No generation is longer than the first, so the buffer can be used for any.
		buf = heap.Buffer(l.placement.Packets(0) * l.layout.PacketSize)
	}
	extent := l.placement.Extent(g)
	buf = buf[:extent.Length]
	err := l.body.read(buf, extent.Offset)
	return pad(buf, l.layout), err
}
