// Package chunk finds what two versions of a payload have in common. It cuts
// bytes into chunks at places that depend only on the bytes nearby, so that an
// insertion changes few chunks. The sender lists its chunks in an index, and a
// receiver looks them up in a catalogue of what it holds.
//
// The hashes only find candidates: the payload's digest decides whether a copy is
// right. The rules and the index are specified in docs/protocol.md.
package chunk

import (
	"math"
	"math/bits"

	"github.com/cespare/xxhash/v2"

	"github.com/rlncast/rlncast/internal/files/zeros"
	"github.com/rlncast/rlncast/internal/proto/payload"
)

// Both ends must cut alike, so these constants are part of the protocol. A chunk
// is on average twice as long as the minimum.
const (
	// finestMinimum makes the index about 0.07% of a payload.
	finestMinimum = 8 << 10
	// coarsestMinimum bounds the memory for one chunk.
	coarsestMinimum = 512 << 10
	// minimumsPerPayload makes chunks grow with the payload, which then has about 2^18 of them at most.
	minimumsPerPayload = 1 << 19
	// maximumFactor is the longest chunk of data, in minimums. One in a thousand random chunks reaches it.
	maximumFactor = 8

	// MaxLength is the length of the longest chunk that is not zeros, in any payload.
	MaxLength = maximumFactor * coarsestMinimum
)

// Hash is the XXH64 of a chunk's bytes, or Zeros.
type Hash uint64

// Zeros stands for a run of zeros of any length.
const Zeros Hash = 0

// HashOf returns the hash of a chunk that is not all zeros.
func HashOf(b []byte) Hash { return dataHash(xxhash.Sum64(b)) }

func dataHash(sum uint64) Hash { return max(Hash(sum), Zeros+1) }

// Chunk is a run of bytes, and their hash.
type Chunk struct {
	payload.Extent
	Hash Hash
}

// gear has a random number for each byte, for the rolling hash of that name (Xia and others, 2014).
var gear = func() (table [256]uint64) {
	for i := range table {
		table[i] = xxhash.Sum64([]byte{byte(i)})
	}
	return table
}()

// Cutter cuts the bytes that it is given into chunks.
type Cutter struct {
	minimum   int64
	threshold uint64 // A chunk ends where the rolling hash is at most this.
	emit      func(Chunk)

	current payload.Extent // This is the chunk so far.
	hasData bool           // It has a byte that is not zero.
	rolling uint64
	hash    xxhash.Digest
}

// NewCutter returns a Cutter at offset 0, for any version of a payload of that many bytes.
func NewCutter(payloadSize int64, emit func(Chunk)) *Cutter {
	minimum := int64(1) << bits.Len64(uint64(max(payloadSize-1, 0)/minimumsPerPayload))
	minimum = min(max(minimum, finestMinimum), coarsestMinimum)
	return &Cutter{minimum: minimum, threshold: math.MaxUint64 / uint64(minimum), emit: emit}
}

// Position returns the offset of the next byte.
func (c *Cutter) Position() int64 { return c.current.End() }

// Cut ends the present chunk, as the end of a file does.
func (c *Cutter) Cut() {
	hash := Zeros
	if c.hasData {
		hash = dataHash(c.hash.Sum64())
	}
	if !c.current.Empty() {
		c.emit(Chunk{Extent: c.current, Hash: hash})
	}
	c.MoveTo(c.Position())
}

// MoveTo drops the present chunk, and goes on at an offset.
func (c *Cutter) MoveTo(offset int64) {
	c.current = payload.Extent{Offset: offset}
	c.hasData = false
}

// Add takes the next bytes.
func (c *Cutter) Add(b []byte) {
	for len(b) > 0 {
		if c.hasData {
			b = b[c.addData(b):]
			continue
		}
		n := zeros.Leading(b)
		c.current.Length += int64(n)
		b = b[n:]
		if len(b) > 0 {
			c.beginData()
		}
	}
}

// AddZeros takes n zero bytes.
func (c *Cutter) AddZeros(n int64) {
	for b := range zeros.Blocks(n) {
		if !c.hasData {
			break
		}
		c.Add(b)
		n -= int64(len(b))
	}
	c.current.Length += n
}

// beginData is called before a byte that is not zero. The zeros before it are a
// chunk of their own if they are enough for one.
func (c *Cutter) beginData() {
	if c.current.Length >= c.minimum {
		c.Cut()
	}
	c.hasData = true
	c.rolling = 0
	c.hash.Reset()
	for b := range zeros.Blocks(c.current.Length) {
		_, _ = c.hash.Write(b) // A hash never fails.
	}
}

// addData takes b as far as the end of the present chunk, and returns how many bytes that is.
func (c *Cutter) addData(b []byte) int {
	room := maximumFactor*c.minimum - c.current.Length
	b = b[:min(int64(len(b)), room)]
	belowMinimum := int(min(max(c.minimum-c.current.Length, 0), int64(len(b))))

	searched, found := c.findEnd(b[belowMinimum:])
	taken := belowMinimum + searched
	_, _ = c.hash.Write(b[:taken]) // A hash never fails.
	c.current.Length += int64(taken)
	if found || int64(taken) == room {
		c.Cut()
	}
	return taken
}

// findEnd rolls the hash over b until it marks the end of a chunk, and returns how many bytes that took.
func (c *Cutter) findEnd(b []byte) (n int, found bool) {
	rolling := c.rolling
	threshold := c.threshold
	for i, value := range b {
		rolling = rolling<<1 + gear[value]
		if rolling <= threshold {
			return i + 1, true
		}
	}
	c.rolling = rolling
	return len(b), false
}
