package codec

import (
	"encoding/binary"

	"github.com/rlncast/rlncast/pkg/gf"
)

// generator makes the coefficients of one generation. It is part of the wire
// format: docs/codec.md specifies it, and testdata pins it.
type generator struct {
	key  uint64
	mask uint64 // q-1 in every byte
}

func newGenerator(seed uint64, generation uint32, field gf.Field) generator {
	return generator{key: splitMix(seed, generation), mask: uint64(field-1) * 0x0101010101010101}
}

// fill writes a packet's first len(row) coefficients, one a byte. The length
// must be a multiple of 8.
func (g generator) fill(row []byte, index uint32) {
	for state := splitMix(g.key, index); len(row) >= 8; row = row[8:] {
		state += gamma
		binary.LittleEndian.PutUint64(row, mix(state)&g.mask)
	}
}

const gamma = 0x9e3779b97f4a7c15

// splitMix returns output n, counting from 0, of SplitMix64 started at state.
func splitMix(state uint64, n uint32) uint64 { return mix(state + (uint64(n)+1)*gamma) }

// mix is not linear over GF(2), thanks to the carries of its multiplications. A
// linear generator would cap the rank at the size of its state.
func mix(z uint64) uint64 {
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}

// batchRows is how many packets' coefficients are generated at a time.
const batchRows = 64

// roundUp returns the least multiple of unit, a power of two, that is at least n.
func roundUp(n, unit int) int { return (n + unit - 1) &^ (unit - 1) }
