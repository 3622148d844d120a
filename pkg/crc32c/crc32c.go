// Package crc32c computes the checksum of rlncast's datagrams and journals. It gives
// the same results as package hash/crc32 with the Castagnoli polynomial, and is
// faster on processors with AVX-512.
package crc32c

import "hash/crc32"

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Checksum returns the CRC-32C of b.
func Checksum(b []byte) uint32 { return Update(0, b) }

// Update returns the CRC-32C of some bytes and then b, given that of those bytes.
func Update(crc uint32, b []byte) uint32 {
	if updated, done := vectorUpdate(crc, b); done {
		return updated
	}
	return crc32.Update(crc, castagnoli, b)
}
