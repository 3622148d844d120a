package wire

import (
	"hash/crc32"
	"math/rand/v2"
	"testing"
)

func TestChecksumIsCRC32CAtEveryLength(t *testing.T) {
	data := make([]byte, 10_000)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	for start := range len(data) + 1 {
		b := data[start:]
		if got, want := checksumOf(b), crc32.Checksum(b, castagnoli); got != want {
			t.Fatalf("%d bytes: got %08x, want %08x", len(b), got, want)
		}
	}
}

func BenchmarkChecksum(b *testing.B) {
	packet := make([]byte, 1468)
	b.Run("here", func(b *testing.B) {
		for b.Loop() {
			checksumOf(packet)
		}
	})
	b.Run("package crc32", func(b *testing.B) {
		for b.Loop() {
			crc32.Checksum(packet, castagnoli)
		}
	})
}
