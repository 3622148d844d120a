package wire

import "hash/crc32"

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// checksumOf returns the CRC-32C of b.
func checksumOf(b []byte) uint32 {
	if checksum, done := vectorChecksum(b); done {
		return checksum
	}
	return crc32.Checksum(b, castagnoli)
}
