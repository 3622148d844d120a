package chunk

import (
	"io"

	"github.com/rlncast/rlncast/internal/proto/payload"
)

// A sample is an index of a few windows of a payload, with the finest chunks. It
// lets a receiver tell an older version from unrelated data without reading it all.
const (
	sampleWindows = 16
	// sampleWindow holds about sixteen chunks. Two versions cut it alike after the first few.
	sampleWindow = 256 << 10
	// sampleReach is how far a window may have moved between two versions, and still be found.
	sampleReach = 1 << 20
)

// Sample returns the sample of a payload. nextData returns the first offset from
// the given one on that is not in a hole.
func Sample(from io.ReaderAt, size int64, nextData func(int64) int64) ([]byte, error) {
	sample := NewWriter(payload.SampleSize)
	cutter := NewCutter(0, func(c Chunk) {
		if c.Hash != Zeros {
			sample.Add(c)
		}
	})

	buf := make([]byte, sampleWindow)
	for i := range int64(sampleWindows) {
		// The windows are denser near the start, where a disk that is not full has its data.
		start := max(size/(sampleWindows*sampleWindows)*i*i, cutter.Position())
		if start < size {
			start = nextData(start)
		}
		window := buf[:min(sampleWindow, size-start)]
		if _, err := from.ReadAt(window, start); err != nil {
			return nil, err
		}
		cutter.MoveTo(start)
		cutter.Add(window)
	}
	return sample.Bytes(), nil
}

// Resembles reports whether the first size bytes of old have any of the sampled chunks, near its own place.
func Resembles(old io.ReaderAt, size int64, sampled []Chunk) bool {
	hashes := map[Hash]bool{}
	var nearby payload.Extents
	for _, c := range sampled {
		hashes[c.Hash] = true
		nearby.Add(payload.Between(max(c.Offset-sampleReach, 0), min(c.End()+sampleReach, size)))
	}

	found := false
	cutter := NewCutter(0, func(c Chunk) { found = found || hashes[c.Hash] })
	buf := make([]byte, sampleWindow)
	// A sample is untrusted, and must not make the receiver read much more than an honest one does.
	budget := int64(sampleWindows * (sampleWindow + 2*sampleReach))
	for _, run := range nearby.Runs() {
		cutter.MoveTo(run.Offset)
		for cutter.Position() < run.End() && budget > 0 && !found {
			b := buf[:min(sampleWindow, run.End()-cutter.Position())]
			if _, err := old.ReadAt(b, cutter.Position()); err != nil {
				break // What cannot be read is of no use.
			}
			cutter.Add(b)
			budget -= int64(len(b))
		}
	}
	return found
}
