// Package zeros finds runs of zero bytes, and supplies them.
package zeros

import (
	"bytes"
	"iter"
)

// PageSize is the block size of most file systems, and so the shortest run that can become a hole.
const PageSize = 4 << 10

// BlockSize is the most zeros that Blocks yields at once. They stay in the processor's cache.
const BlockSize = 128 << 10

// block is never written to.
var block [BlockSize]byte

// Blocks yields n zero bytes, a block at a time. The caller must not change them.
func Blocks(n int64) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		for n > 0 && yield(block[:min(n, BlockSize)]) {
			n -= BlockSize
		}
	}
}

// Leading returns how many bytes at the start of b are zero.
func Leading(b []byte) int {
	n := 0
	for startsWithPage(b[n:]) {
		n += PageSize
	}
	for n < len(b) && b[n] == 0 {
		n++
	}
	return n
}

// All reports whether every byte of b is zero.
func All(b []byte) bool { return Leading(b) == len(b) }

func startsWithPage(b []byte) bool { return bytes.HasPrefix(b, block[:PageSize]) }

// FirstRun looks at b, which is not empty and lies at an offset in its file. It returns
// the length of either the whole pages of zeros that b starts with, or all before the first such page.
func FirstRun(b []byte, offset int64) (length int, zero bool) {
	toBoundary := int(-offset & (PageSize - 1))
	zero = toBoundary == 0 && startsWithPage(b)

	length = toBoundary
	for length < len(b) && startsWithPage(b[length:]) == zero {
		length += PageSize
	}
	return min(length, len(b)), zero
}
