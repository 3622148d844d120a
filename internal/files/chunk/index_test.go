package chunk

import (
	"encoding/hex"
	"slices"
	"testing"

	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/sys/must"
)

func chunkAt(offset, length int64, hash Hash) Chunk {
	return Chunk{Extent: payload.Extent{Offset: offset, Length: length}, Hash: hash}
}

func indexOf(chunks []Chunk) []byte {
	w := NewWriter(payload.IndexSize)
	for _, c := range chunks {
		w.Add(c)
	}
	return w.Bytes()
}

func TestTruncatedIndexIsRefused(t *testing.T) {
	raw := indexOf([]Chunk{chunkAt(100, 9000, 7), chunkAt(9100, 1<<30, Zeros), chunkAt(1<<31, 5, 8)})
	for n := range len(raw) + 1 {
		if _, err := ParseIndex(raw[:n], 1<<32); (err == nil) != (n == len(raw)) {
			t.Errorf("%d of %d bytes: %v", n, len(raw), err)
		}
	}
}

func TestWriterLeavesOutWhatPassesALimit(t *testing.T) {
	const chunks = MaxChunks + 10
	cases := map[string]struct{ room, atLeast int }{
		"room":  {room: 1000, atLeast: 100},
		"count": {room: payload.IndexSize, atLeast: MaxChunks - 1},
	}
	for name, c := range cases {
		w := NewWriter(c.room)
		for i := range int64(chunks) {
			w.Add(chunkAt(i, 1, 1))
		}
		index, err := ParseIndex(w.Bytes(), chunks)
		if err != nil || len(w.Bytes()) > c.room || int(index.count) < c.atLeast {
			t.Errorf("%s: %d entries in %d bytes: %v", name, index.count, len(w.Bytes()), err)
		}
	}
}

// FuzzParseIndex checks that what parses keeps to the limits, and is written back with the same meaning.
func FuzzParseIndex(f *testing.F) {
	for _, v := range load[indexVector](f, "testdata/indexes.json") {
		f.Add(must.Get(hex.DecodeString(v.Index)), uint64(v.PayloadSize))
	}
	f.Fuzz(func(t *testing.T, raw []byte, anySize uint64) {
		size := int64(anySize % (1 << 60))
		index, err := ParseIndex(raw, size)
		if err != nil {
			return
		}
		chunks := slices.Collect(index.Chunks())
		var end int64
		for _, c := range chunks {
			if c.Offset < end || c.Length < 1 || c.Length > size-c.Offset || c.Hash != Zeros && c.Length > MaxLength {
				t.Fatalf("%v follows byte %d of %d", c, end, size)
			}
			end = c.End()
		}
		again, err := ParseIndex(indexOf(chunks), size)
		if got := slices.Collect(again.Chunks()); err != nil || !slices.Equal(got, chunks) {
			t.Fatalf("%v came back as %v, %v", chunks, got, err)
		}
	})
}
