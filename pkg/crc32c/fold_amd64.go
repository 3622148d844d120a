//go:build !purego

package crc32c

import (
	"hash/crc32"

	"github.com/klauspost/cpuid/v2"
)

// Package crc32 takes 8 bytes at a time, which makes the checksum one of
// the largest costs of a packet. Carry-less multiplication takes 64 at a time.

const (
	vectorBytes = 64
	// strideBytes is what the kernel's main loop takes at once, and the least that it accepts.
	strideBytes = 4 * vectorBytes
)

var (
	canFold     = cpuid.CPU.Supports(cpuid.AVX512F, cpuid.VPCLMULQDQ, cpuid.SSE42)
	foldFactors = [2][2]uint64{factorsFor(strideBytes), factorsFor(vectorBytes)}
)

// vectorUpdate is Update, if the processor and the length allow.
func vectorUpdate(crc uint32, b []byte) (updated uint32, done bool) {
	if !canFold || len(b) < strideBytes {
		return 0, false
	}
	return ^fold(b, &foldFactors, ^crc), true
}

// fold returns the CRC's register after at least strideBytes.
//
//go:noescape
func fold(b []byte, factors *[2][2]uint64, register uint32) uint32

// factorsFor returns what to multiply the two halves of 16 bytes by, so that the
// products' sum has the same effect on the CRC from a place that much further on.
func factorsFor(distance int) [2]uint64 {
	// In the CRC's reversed order of bits, a product with a factor of 32 bits comes out times x^33.
	const productShift = 33
	const halfBits = 64
	exponent := 8*distance - productShift
	return [2]uint64{powerOfX(exponent + halfBits), powerOfX(exponent)}
}

// powerOfX returns x^n modulo the CRC's polynomial, with its bits reversed.
func powerOfX(n int) uint64 {
	power := uint64(1) << 31
	for range n {
		overflow := power & 1
		power = power>>1 ^ overflow*crc32.Castagnoli
	}
	return power
}
