package pack

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/sys/must"
)

// vector is an entry of testdata/records.json, which freezes the format. No entry ever changes.
type vector struct {
	Name       string
	Limit      int64  // No record may end beyond this offset.
	Generation string // It is in hexadecimal.
	ReadOnly   bool   // It has more than its records.
	Records    []listedRecord
	Error      string // The generation is refused with these words.
}

// listedRecord has the bytes of its text, repeated so many times.
type listedRecord struct {
	Kind Kind
	payload.Extent
	Text   string
	Repeat int
}

func vectors(t testing.TB) (all []vector) {
	t.Helper()
	if err := json.Unmarshal(must.Get(os.ReadFile("testdata/records.json")), &all); err != nil || len(all) == 0 {
		t.Fatal("no vectors: ", err)
	}
	return all
}

// unpack returns the records of a generation, and the bytes of each.
func unpack(u *Unpacker, generation []byte, limit int64) (all []Record, contents []string, err error) {
	records, err := Records(generation, limit)
	if err != nil {
		return nil, nil, err
	}
	for r := range records {
		b, err := u.Bytes(r)
		if err != nil {
			return nil, nil, err
		}
		all = append(all, r)
		contents = append(contents, string(b))
	}
	return all, contents, nil
}

func generationOf(records []Record) (generation []byte) {
	for _, r := range records {
		generation = r.appendTo(generation)
	}
	return generation
}

func TestVectors(t *testing.T) {
	var unpacker Unpacker // It has to work after a refusal too.
	for _, v := range slices.Concat(vectors(t), vectors(t)) {
		generation := must.Get(hex.DecodeString(v.Generation))
		records, contents, err := unpack(&unpacker, generation, v.Limit)
		if v.Error != "" {
			if err == nil || !strings.Contains(err.Error(), v.Error) {
				t.Errorf("%s: got %v, want an error with %q", v.Name, err, v.Error)
			}
			continue
		}

		if err != nil || len(records) != len(v.Records) {
			t.Fatalf("%s: %d records, %v", v.Name, len(records), err)
		}
		for i, want := range v.Records {
			r := records[i]
			if r.Kind != want.Kind || r.Extent != want.Extent || contents[i] != strings.Repeat(want.Text, want.Repeat) {
				t.Errorf("%s: got kind %d at %v with %.20q, want %+v", v.Name, r.Kind, r.Extent, contents[i], want)
			}
		}
		if written := generationOf(records); !v.ReadOnly && !bytes.Equal(written, generation) {
			t.Errorf("%s: wrote %x", v.Name, written)
		}
	}
}

func TestTruncatedRecordIsRefused(t *testing.T) {
	extent := payload.Extent{Offset: 1 << 30, Length: 300}
	for kind, body := range map[Kind][]byte{Raw: text(1, 300), Zeros: nil, Compressed: text(1, 200)} {
		whole := Record{Kind: kind, Extent: extent, Body: body}.appendTo(nil)
		for n := 1; n <= len(whole); n++ {
			if _, err := Records(whole[:n], extent.End()); (err == nil) != (n == len(whole)) {
				t.Errorf("kind %d, %d of %d bytes: %v", kind, n, len(whole), err)
			}
		}
	}
}

// unstated stands for the size of a frame whose header has none.
const unstated = -1

// runFrame returns a zstd frame (RFC 8878) of blocks that each repeat one byte 128 Ki times.
func runFrame(windowLog byte, size int64, blocks int) []byte {
	const (
		eightByteSize = 3 << 6
		runBlock      = 128<<10<<3 | 1<<1
	)
	frame := []byte{0x28, 0xb5, 0x2f, 0xfd, 0, (windowLog - 10) << 3}
	if size != unstated {
		frame[4] = eightByteSize
		frame = binary.LittleEndian.AppendUint64(frame, uint64(size))
	}
	for range blocks {
		frame = binary.LittleEndian.AppendUint32(frame, runBlock|'x'<<24)
	}
	frame[len(frame)-4] |= 1 // This marks the last block.
	return frame
}

func TestBombIsRefusedInBoundedMemory(t *testing.T) {
	const (
		block    = 128 << 10
		gibibyte = 1 << 30 / block
	)
	cases := map[string]struct {
		body   []byte
		honest bool
	}{
		"honest, with a size":    {body: runFrame(17, block, 1), honest: true},
		"honest, without a size": {body: runFrame(20, unstated, 1), honest: true},
		"true size":              {body: runFrame(17, 1<<30, gibibyte)},
		"false size":             {body: runFrame(17, block, gibibyte)},
		"no size":                {body: runFrame(17, unstated, gibibyte)},
		"frames with a size":     {body: bytes.Repeat(runFrame(17, block, 1), gibibyte)},
		"frames without a size":  {body: bytes.Repeat(runFrame(17, unstated, 1), gibibyte)},
		"window of 256 MiB":      {body: runFrame(28, unstated, 1)},
		"window of 2 TiB":        {body: runFrame(41, block, 1)},
	}
	for name, c := range cases {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := new(Unpacker).Bytes(Record{Kind: Compressed, Extent: payload.Extent{Length: block}, Body: c.body})
		runtime.ReadMemStats(&after)
		if allocated := after.TotalAlloc - before.TotalAlloc; (err == nil) != c.honest || allocated > 2*MaxInflated {
			t.Errorf("%s: %v, after allocating %d bytes", name, err, allocated)
		}
	}
}

// FuzzRecords checks that records keep to the limits, have their stated size, and can be written back.
func FuzzRecords(f *testing.F) {
	for _, v := range vectors(f) {
		f.Add(must.Get(hex.DecodeString(v.Generation)), uint64(v.Limit))
	}
	_, out := packAll(usual, Always, text(1, 2000))
	f.Add(out.generations[0], uint64(2000))

	var unpacker Unpacker
	f.Fuzz(func(t *testing.T, generation []byte, anyLimit uint64) {
		limit := int64(anyLimit % (1 << 60))
		records, contents, err := unpack(&unpacker, generation, limit)
		if err != nil {
			return
		}
		var end int64
		for i, r := range records {
			wrongSize := r.Kind != Zeros && int64(len(contents[i])) != r.Length
			if r.Offset < end || r.Length < 1 || r.Length > limit-r.Offset || wrongSize {
				t.Fatalf("%v, with %d bytes, follows byte %d of %d", r.Extent, len(contents[i]), end, limit)
			}
			end = r.End()
		}
		written := generationOf(records)
		again, sameContents, err := unpack(&unpacker, written, limit)
		if err != nil || !bytes.Equal(generationOf(again), written) || !slices.Equal(sameContents, contents) {
			t.Fatalf("%x came back differently: %v", written, err)
		}
	})
}
