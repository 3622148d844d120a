//go:build !purego

package digest

import (
	"testing"

	"lukechampine.com/blake3/guts"
)

// A chunk's number passes 32 bits at 4 TiB, which no test can hash.
func TestKernelsCountChunksIn64Bits(t *testing.T) {
	if _, ok := fastestMethod(0).(*wide); !ok {
		t.Log("this processor has no AVX-512, so the kernels are not in use")
		return
	}
	for _, counter := range []uint64{1<<32 - lanes, 1 << 32, 5<<40 + 3*lanes} {
		for _, input := range [][]byte{randomBytes(groupSize), nil} {
			var got row
			hashGroup(&got, input, counter/lanes, counter/lanes)
			if input == nil {
				input = zeros[:]
			}
			for lane := range lanes {
				chunk := input[lane*guts.ChunkSize:][:guts.ChunkSize]
				want := guts.ChainingValue(guts.CompressSlice(chunk, &guts.IV, counter+uint64(lane), 0))
				if got.chainingValue(lane, 1) != want {
					t.Fatalf("chunk %d is wrong", counter+uint64(lane))
				}
			}
		}
	}
}
