package chunk

import (
	"bytes"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/rlncast/rlncast/internal/files/zeros"
	"github.com/rlncast/rlncast/internal/lab/sample"
)

// cutAs returns the chunks of b, as the start of a payload of that size.
func cutAs(payloadSize int64, b []byte) (chunks []Chunk) {
	cutter := NewCutter(payloadSize, func(c Chunk) { chunks = append(chunks, c) })
	cutter.Add(b)
	cutter.Cut()
	return chunks
}

func cut(b []byte) []Chunk { return cutAs(int64(len(b)), b) }

// drawRuns returns runs of zeros, of random bytes and of one byte repeated. Their lengths favour the cutter's limits.
func drawRuns(t *rapid.T) (runs [][]byte) {
	lengths := []int{1, finestMinimum, 3 * finestMinimum, maximumFactor * finestMinimum, zeros.BlockSize}
	for i := range rapid.IntRange(1, 8).Draw(t, "runs") {
		n := rapid.SampledFrom(lengths).Draw(t, "length") + rapid.IntRange(-1, 1).Draw(t, "more")
		kinds := [][]byte{make([]byte, n), sample.Bytes(uint64(i), n), bytes.Repeat([]byte{'x'}, n)}
		runs = append(runs, kinds[rapid.IntRange(0, len(kinds)-1).Draw(t, "kind")])
	}
	return runs
}

func TestChunksDoNotDependOnHowBytesAreFed(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		runs := drawRuns(t)
		var got []Chunk
		cutter := NewCutter(0, func(c Chunk) { got = append(got, c) })
		for _, run := range runs {
			step := rapid.SampledFrom([]int{7, 1000, finestMinimum, 1 << 20}).Draw(t, "step")
			asHole := zeros.All(run) && rapid.Bool().Draw(t, "as a hole")
			for b := range slices.Chunk(run, step) {
				if asHole {
					cutter.AddZeros(int64(len(b)))
				} else {
					cutter.Add(b)
				}
			}
		}
		cutter.Cut()
		if want := cut(slices.Concat(runs...)); !slices.Equal(got, want) {
			t.Fatalf("got %v\nwant %v", got, want)
		}
	})
}

func TestChunksCoverTheBytesWithinTheLimits(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		all := slices.Concat(drawRuns(t)...)
		var end int64
		for _, c := range cut(all) {
			b := all[c.Offset:c.End()]
			want := Zeros
			if !zeros.All(b) {
				want = HashOf(b)
			}
			tooShort := c.Length < finestMinimum && c.End() < int64(len(all))
			tooLong := c.Length > maximumFactor*finestMinimum && c.Hash != Zeros
			if c.Offset != end || c.Hash != want || c.Empty() || tooShort || tooLong {
				t.Fatalf("after %d bytes comes %v, whose bytes have the hash %d", end, c, want)
			}
			end = c.End()
		}
		if end != int64(len(all)) {
			t.Fatalf("the chunks end at %d of %d", end, len(all))
		}
	})
}

func TestInsertionChangesFewChunks(t *testing.T) {
	var islands []byte
	for i := range 20 {
		islands = slices.Concat(islands, sample.Bytes(uint64(i), 1000+3000*i), make([]byte, 200_000-9000*i))
	}
	for name, old := range map[string][]byte{"random": sample.Bytes(1, 2<<20), "islands among zeros": islands} {
		catalogue := NewCatalogue(0)
		catalogue.Add(old)
		catalogue.Cut()

		for at := 0; at < len(old); at += len(old) / 13 {
			changed := slices.Concat(old[:at], sample.Bytes(99, 1024), old[at:])
			var fetched int64
			for _, c := range cut(changed) {
				from, found := catalogue.Find(c, c.Offset)
				if found && !bytes.Equal(old[from:from+c.Length], changed[c.Offset:c.End()]) {
					t.Fatalf("%s: %v is not at %d", name, c, from)
				}
				if !found && c.Hash != Zeros {
					fetched += c.Length
				}
			}
			if fetched < 1024 || fetched > 2*maximumFactor*finestMinimum {
				t.Errorf("%s: 1024 bytes inserted at %d change chunks of %d bytes", name, at, fetched)
			}
		}
	}
}

func TestLongestChunkOfAnyPayloadFitsAnIndex(t *testing.T) {
	const size = 1 << 59
	chunks := cutAs(size, bytes.Repeat([]byte{'x'}, MaxLength+1))
	if _, err := ParseIndex(indexOf(chunks), size); err != nil || chunks[0].Length != MaxLength {
		t.Errorf("%v: %v", chunks, err)
	}
}
