package source

import (
	"sync"
	"sync/atomic"

	"github.com/rlncast/rlncast/internal/files/digest"
	"github.com/rlncast/rlncast/internal/proto/payload"
)

// sharedDigest is the one digest of a File or Tree. Whichever worker first has
// the next bytes hashes them, so each byte is hashed once.
type sharedDigest struct {
	// given says that the result comes from elsewhere, so that nothing is hashed. It is set before any worker starts.
	given  bool
	hashed atomic.Int64 // It follows the size of hash, and can be read without the lock.
	result atomic.Pointer[payload.Digest]
	// turn belongs to the worker that reads bytes, or checks files, only for the digest's sake.
	turn turn

	mu   sync.Mutex
	hash *digest.Hasher // Use lockedHash, which makes it.
}

func (d *sharedDigest) lockedHash() *digest.Hasher {
	if d.hash == nil {
		d.hash = digest.New()
	}
	return d.hash
}

// hasher is one worker's part in the shared digest.
type hasher struct {
	shared    *sharedBody
	digest    *sharedDigest
	worker    *cache
	body      body
	size      int64
	unchecked int // So many entries have yet to be checked for changes, once all is hashed.
}

func newHasher(in *Input, worker *cache) *hasher {
	shared := in.sharing()
	return &hasher{
		shared:    shared,
		digest:    &shared.digest,
		worker:    worker,
		body:      in.body,
		size:      int64(in.info.Size),
		unchecked: int(in.info.Entries),
	}
}

// position returns the offset of the next byte to hash, or the payload's size if there is none.
func (h *hasher) position() int64 {
	if h.digest.given {
		return h.size
	}
	return h.digest.hashed.Load()
}

// result returns the digest, or nil until it is known.
func (h *hasher) result() *payload.Digest { return h.digest.result.Load() }

// takeTurn reports whether this worker may read for the digest alone.
func (h *hasher) takeTurn() bool { return h.digest.turn.take(h.worker) }

// rest leaves reading for the digest to other workers.
func (h *hasher) rest() { h.digest.turn.release(h.worker) }

// offer gives the digest a part of the payload, in case it has the next byte. Its data is nil for a hole.
func (h *hasher) offer(part payload.Extent, data []byte) {
	if next := h.position(); next < part.Offset || next >= part.End() {
		return
	}

	h.digest.mu.Lock()
	defer h.digest.mu.Unlock()
	hash := h.digest.lockedHash()
	unhashed := part.From(hash.Size())
	switch {
	case unhashed.Empty(): // Another worker was faster.
	case data != nil:
		hash.Add(part.Cut(data, unhashed))
	default:
		// The rest of a long hole is left to later steps, so that it holds nothing up.
		hash.AddZeros(min(unhashed.Length, surveyHole))
	}
	h.digest.hashed.Store(hash.Size())
}

// conclude is called once all has been hashed. Step by step it makes sure that no
// file has changed meanwhile, and then gives every worker the result.
func (h *hasher) conclude() (busy bool, err error) {
	if h.digest.given || h.result() != nil || !h.takeTurn() {
		return false, nil
	}
	if err := h.body.check(watchFiles); err != nil {
		return false, err
	}
	h.unchecked -= watchFiles
	if h.unchecked > 0 {
		return true, nil
	}

	h.digest.mu.Lock()
	defer h.digest.mu.Unlock()
	h.digest.result.Store(new(h.digest.lockedHash().Sum()))
	h.shared.wakeWorkers()
	return true, nil
}
