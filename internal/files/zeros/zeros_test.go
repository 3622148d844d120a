package zeros

import (
	"bytes"
	"testing"

	"pgregory.net/rapid"
)

func TestBlocks(t *testing.T) {
	for _, n := range []int64{0, 1, BlockSize - 1, BlockSize, BlockSize + 1, 3 * BlockSize} {
		var all []byte
		for b := range Blocks(n) {
			if len(b) == 0 || len(b) > BlockSize {
				t.Errorf("a block of %d bytes", len(b))
			}
			all = append(all, b...)
		}
		if !bytes.Equal(all, make([]byte, n)) {
			t.Errorf("%d zeros came as %d bytes", n, len(all))
		}
	}
}

func TestLeadingFindsASingleByte(t *testing.T) {
	b := make([]byte, 2*PageSize+10)
	if !All(b) || !All(nil) {
		t.Error("zeros are not all zeros")
	}
	for i := range b {
		b[i] = 1
		if got := Leading(b); got != i || All(b) {
			t.Fatalf("%d leading zeros, want %d", got, i)
		}
		b[i] = 0
	}
}

func TestRunsOfZerosAreTheWholePagesOfTheFile(t *testing.T) {
	const size = 6 * PageSize
	rapid.Check(t, func(t *rapid.T) {
		file := make([]byte, size)
		for _, i := range rapid.SliceOfN(rapid.IntRange(0, size-1), 0, 5).Draw(t, "bytes") {
			file[size-1-i] = 1
		}
		from := rapid.IntRange(0, size-1).Draw(t, "from")
		to := size - rapid.IntRange(0, size-from-1).Draw(t, "short by")

		for off := from; off < to; {
			length, zero := FirstRun(file[off:to], int64(off))
			if length < 1 || length > to-off {
				t.Fatalf("a run of %d bytes at %d", length, off)
			}
			// The byte after the run must be of the other kind.
			for i := off; i < min(off+length+1, to); i++ {
				page := i - i%PageSize
				inZeroPage := page >= from && page+PageSize <= to && bytes.IndexByte(file[page:page+PageSize], 1) < 0
				if (inZeroPage == zero) != (i < off+length) {
					t.Fatalf("the run of %d bytes at %d, with zero=%v, is wrong at %d", length, off, zero, i)
				}
			}
			off += length
		}
	})
}
