package source

import (
	"github.com/rlncast/rlncast/internal/files/digest"
	"github.com/rlncast/rlncast/internal/proto/payload"
)

// A sender that signs needs the hash of each generation. Hashing it where it is
// made finds its bytes in the processor's cache, and delays no packet.

var (
	_ payload.HashingSource = (*cache)(nil)
	_ payload.HashingSource = (*view)(nil)
)

// HashGenerations makes the sources of the input and its forks hash each generation. It is called before any of them starts.
func (in *Input) HashGenerations() {
	in.hashes = true
	if in.stream != nil {
		in.stream.window.hashes = true
	}
}

// hashIf returns the hash of a generation, or nil if it is not wanted.
func hashIf(wanted bool, generation []byte) *payload.Digest {
	if !wanted {
		return nil
	}
	return new(digest.Of(generation))
}

// Hash implements payload.HashingSource.
func (c *cache) Hash(g uint32) (payload.Digest, bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return valueOf(c.blocks[g].hash)
}

// Hash implements payload.HashingSource.
func (v *view) Hash(g uint32) (payload.Digest, bool) {
	w := v.window
	w.mu.Lock()
	defer w.mu.Unlock()
	return valueOf(w.slots[g-w.first].hash)
}

func valueOf(hash *payload.Digest) (payload.Digest, bool) {
	if hash == nil {
		return payload.Digest{}, false
	}
	return *hash, true
}
