package source

import (
	"math"

	"github.com/rlncast/rlncast/internal/files/digest"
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

	hash    *digest.Hasher // It is nil once the digest is known.
	hashed  uint32         // This many generations have been hashed.
	scratch []byte         // It holds a generation that is read only to be hashed.
}

func newLoader(c *cache, b body, layout payload.Layout, size uint64) *loader {
	return &loader{
		cache:     c,
		body:      b,
		layout:    layout,
		placement: layout.Place(size),
		hash:      digest.New(),
	}
}

func (*loader) close() {}

// step loads at most one generation and hashes at most one, and reports whether it did either.
func (l *loader) step() (busy bool, err error) {
	loaded, err := l.loadNext()
	if err != nil {
		return false, err
	}
	// Loading is the more urgent, so the digest gets a read of its own only when there was none.
	hashed, err := l.hashNext(!loaded)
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
	if l.hash == nil {
		return false, nil
	}
	if l.hashed == l.cache.generations {
		return true, l.finish()
	}

	// Only this goroutine evicts, so data stays valid without being lent.
	data, due := l.cache.toHash(l.hashed)
	if data == nil {
		if !due || !mayRead {
			return false, nil
		}
		l.scratch, err = l.read(l.hashed, l.scratch)
		if err != nil {
			return false, err
		}
		data = l.scratch
	}

	unpadded := data[:l.placement.Extent(l.hashed).Length]
	l.hash.Add(unpadded)
	l.hashed++
	return true, nil
}

// finish announces the digest, unless any file has changed meanwhile.
func (l *loader) finish() error {
	if err := l.body.check(math.MaxInt); err != nil {
		return err
	}
	l.cache.finish(payload.End{
		Size:        uint64(l.placement.Size()),
		Generations: l.hashed,
		Digest:      l.hash.Sum(),
	})
	l.hash = nil
	l.scratch = nil
	return nil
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
