package digest

import (
	"lukechampine.com/blake3"

	"github.com/rlncast/rlncast/internal/proto/payload"
)

const (
	// serialPiece is the most that package blake3 hashes without starting goroutines.
	// Pieces that start at a multiple of it are also hashed in place, without a copy.
	serialPiece = 64 << 10
	// sharedPiece is the least input that repays the waking of other processors.
	sharedPiece = 256 << 10
)

// zeros is the input of addZeros. Nothing writes to it, so it takes no memory.
var zeros [4 * sharedPiece]byte

// library is the method that runs on every processor.
type library struct {
	state *blake3.Hasher
	size  int64
	share bool // Long inputs may be hashed on several goroutines.
}

func newLibrary(helpers int) *library {
	return &library{state: blake3.New(len(payload.Digest{}), nil), share: helpers > 0}
}

func (l *library) add(b []byte) {
	for len(b) > 0 {
		n := len(b)
		if !l.share || n < sharedPiece {
			restOfPiece := serialPiece - int(l.size%serialPiece)
			n = min(n, restOfPiece)
		}
		_, _ = l.state.Write(b[:n]) // A hash.Hash never fails.
		l.size += int64(n)
		b = b[n:]
	}
}

func (l *library) addZeros(n int64) {
	for n > 0 {
		step := min(n, int64(len(zeros))-l.size%serialPiece)
		l.add(zeros[:step])
		n -= step
	}
}

func (l *library) sum() payload.Digest { return payload.Digest(l.state.Sum(nil)) }

func (l *library) reset() {
	l.state.Reset()
	l.size = 0
}
