// Package digest computes a payload's BLAKE3 hash on the calling goroutine.
package digest

import (
	"lukechampine.com/blake3"

	"github.com/rlncast/rlncast/internal/proto/payload"
)

// pieceSize is the most that package blake3 hashes without starting goroutines, whose
// wake-ups would take processor time from the socket. Pieces that start at a
// multiple of it are also hashed in place, without a copy.
const pieceSize = 64 << 10

// Hasher hashes a payload from its first byte on.
type Hasher struct {
	state *blake3.Hasher
	size  int64
}

// New returns a Hasher that has seen nothing.
func New() *Hasher { return &Hasher{state: blake3.New(len(payload.Digest{}), nil)} }

// Add hashes the next bytes.
func (h *Hasher) Add(b []byte) {
	for len(b) > 0 {
		restOfPiece := pieceSize - int(h.size%pieceSize)
		n := min(len(b), restOfPiece)
		_, _ = h.state.Write(b[:n]) // A hash.Hash never fails.
		h.size += int64(n)
		b = b[n:]
	}
}

// Size returns how many bytes have been hashed.
func (h *Hasher) Size() int64 { return h.size }

// Sum returns the digest of the bytes so far.
func (h *Hasher) Sum() payload.Digest { return payload.Digest(h.state.Sum(nil)) }

// zeros is the input of AddZeros. Nothing writes to it.
var zeros [pieceSize]byte

// AddZeros hashes n zero bytes.
func (h *Hasher) AddZeros(n int64) {
	for n > 0 {
		step := min(n, pieceSize-h.size%pieceSize)
		h.Add(zeros[:step])
		n -= step
	}
}
