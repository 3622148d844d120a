package chunk

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"testing"

	"github.com/rlncast/rlncast/internal/lab/sample"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/sys/must"
)

func noHoles(off int64) int64 { return off }

func sampleOf(b []byte, nextData func(int64) int64) []Chunk {
	raw := must.Get(Sample(strictReader(b), int64(len(b)), nextData))
	return slices.Collect(must.Get(ParseIndex(raw, int64(len(b)))).Chunks())
}

// strictReader panics on a read beyond its end.
type strictReader []byte

func (r strictReader) ReadAt(b []byte, off int64) (int, error) {
	return copy(b, r[off:off+int64(len(b)):len(r)]), nil
}

func TestSampleListsChunksOfThePayload(t *testing.T) {
	for _, size := range []int{0, 1, 100_000, sampleWindow + 1, 8 << 20} {
		content := sample.Bytes(1, size)
		chunks := sampleOf(content, noHoles)
		for _, c := range chunks {
			if HashOf(content[c.Offset:c.End()]) != c.Hash {
				t.Errorf("%v is no chunk of the %d bytes", c, size)
			}
		}
		if (len(chunks) > 0) != (size > finestMinimum) || len(indexOf(chunks)) > payload.SampleSize {
			t.Errorf("%d bytes have a sample of %d chunks", size, len(chunks))
		}
	}
}

func TestSampleLooksBeyondHoles(t *testing.T) {
	const hole = 15 << 20 // Every window would lie in it.
	content := slices.Concat(make([]byte, hole), sample.Bytes(1, 200_000))
	if len(sampleOf(content, func(off int64) int64 { return max(off, hole) })) == 0 {
		t.Error("the data after a hole was not sampled")
	}
}

func TestSampleReportsAFailedRead(t *testing.T) {
	if _, err := Sample(bytes.NewReader(nil), 100, noHoles); !errors.Is(err, io.EOF) {
		t.Errorf("got %v", err)
	}
}

func TestResembles(t *testing.T) {
	content := slices.Concat(sample.Bytes(1, 3<<20), make([]byte, 1<<20))
	sampled := sampleOf(content, noHoles)
	cases := map[string]struct {
		old  []byte
		want bool
	}{
		"the same":      {content, true},
		"shifted up":    {slices.Concat(sample.Bytes(2, 500_001), content), true},
		"shifted down":  {content[500_001:], true},
		"another start": {slices.Concat(sample.Bytes(2, 2<<20), content[2<<20:]), true},
		"unrelated":     {slices.Concat(sample.Bytes(2, 3<<20), make([]byte, 1<<20)), false},
		"blank":         {make([]byte, len(content)), false},
		"empty":         {nil, false},
	}
	for name, c := range cases {
		if got := Resembles(strictReader(c.old), int64(len(c.old)), sampled); got != c.want {
			t.Errorf("%s: %v", name, got)
		}
	}
}

// blankDisk counts the bytes that are read from it.
type blankDisk struct{ read int64 }

func (d *blankDisk) ReadAt(b []byte, _ int64) (int, error) {
	d.read += int64(len(b))
	clear(b)
	return len(b), nil
}

func TestForgedSampleCannotHaveAllOfADiskRead(t *testing.T) {
	var forged []Chunk
	for i := range int64(1000) {
		forged = append(forged, chunkAt(i<<30, MaxLength, 1))
	}
	var disk blankDisk
	if Resembles(&disk, 1<<40, forged) || disk.read > 40<<20 {
		t.Errorf("%d bytes were read", disk.read)
	}
}
