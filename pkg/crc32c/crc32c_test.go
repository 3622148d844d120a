package crc32c

import (
	"hash/crc32"
	"math/rand/v2"
	"testing"
)

func TestChecksumIsCRC32CAtEveryLength(t *testing.T) {
	data := make([]byte, 10_000)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	want := crc32.Checksum(data, crc32.MakeTable(crc32.Castagnoli))
	for start := range len(data) + 1 {
		b := data[start:]
		if got := Update(Checksum(data[:start]), b); got != want {
			t.Fatalf("%d bytes and then %d: got %08x, want %08x", start, len(b), got, want)
		}
	}
}

func BenchmarkChecksum(b *testing.B) {
	packet := make([]byte, 1468)
	b.Run("here", func(b *testing.B) {
		for b.Loop() {
			Checksum(packet)
		}
	})
	b.Run("package crc32", func(b *testing.B) {
		for b.Loop() {
			crc32.Checksum(packet, castagnoli)
		}
	})
}
