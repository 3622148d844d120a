package chunk

import (
	"bytes"
	"crypto/sha3"
	"encoding/hex"
	"encoding/json"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/sys/must"
)

// The vectors freeze the rules on which both ends must agree. No entry ever changes.

// cutVector is an entry of testdata/cuts.json.
type cutVector struct {
	Name        string
	PayloadSize int64
	// Input is the start of the payload. Each run is the SHAKE128 output for a text, or else one byte repeated.
	Input []struct {
		Shake128 string
		Byte     byte
		Length   int
	}
	Chunks []listedChunk // They lie back to back, and so have no offsets.
}

// indexVector is an entry of testdata/indexes.json.
type indexVector struct {
	Name        string
	PayloadSize int64
	Index       string // It is in hexadecimal.
	ReadOnly    bool   // A writer does not produce these bytes.
	Chunks      []listedChunk
	Error       string // The index is refused with these words.
}

type listedChunk struct {
	payload.Extent
	Hash string // It is in hexadecimal.
}

func (c listedChunk) chunk() Chunk {
	return Chunk{Extent: c.Extent, Hash: Hash(must.Get(strconv.ParseUint(c.Hash, 16, 64)))}
}

func load[V any](t testing.TB, path string) (all []V) {
	t.Helper()
	if err := json.Unmarshal(must.Get(os.ReadFile(path)), &all); err != nil || len(all) == 0 {
		t.Fatal("no vectors: ", err)
	}
	return all
}

func TestCutVectors(t *testing.T) {
	for _, v := range load[cutVector](t, "testdata/cuts.json") {
		var input []byte
		for _, run := range v.Input {
			if run.Shake128 != "" {
				input = append(input, sha3.SumSHAKE128([]byte(run.Shake128), run.Length)...)
			} else {
				input = append(input, bytes.Repeat([]byte{run.Byte}, run.Length)...)
			}
		}
		var want []Chunk
		var end int64
		for _, listed := range v.Chunks {
			listed.Offset = end
			want = append(want, listed.chunk())
			end = listed.End()
		}
		if got := cutAs(v.PayloadSize, input); !slices.Equal(got, want) {
			t.Errorf("%s: got %v\nwant %v", v.Name, got, want)
		}
	}
}

func TestIndexVectors(t *testing.T) {
	for _, v := range load[indexVector](t, "testdata/indexes.json") {
		raw := must.Get(hex.DecodeString(v.Index))
		index, err := ParseIndex(raw, v.PayloadSize)
		if v.Error != "" {
			if err == nil || !strings.Contains(err.Error(), v.Error) {
				t.Errorf("%s: got %v, want an error with %q", v.Name, err, v.Error)
			}
			continue
		}

		var want []Chunk
		for _, listed := range v.Chunks {
			want = append(want, listed.chunk())
		}
		if got := slices.Collect(index.Chunks()); err != nil || !slices.Equal(got, want) {
			t.Errorf("%s: read %v, %v\nwant %v", v.Name, got, err, want)
		}
		if written := indexOf(want); !v.ReadOnly && !bytes.Equal(written, raw) {
			t.Errorf("%s: wrote %x\nwant %x", v.Name, written, raw)
		}
	}
}
