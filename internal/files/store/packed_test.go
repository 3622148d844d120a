package store

import (
	"bytes"
	"encoding/binary"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rlncast/rlncast/internal/files/disk"
	"github.com/rlncast/rlncast/internal/files/pack"
	"github.com/rlncast/rlncast/internal/lab/sample"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/sys/must"
)

// destinations opens a Store of each kind, with a function that returns the first bytes that it has received.
var destinations = map[string]func(t *testing.T, name string, size int) (*Store, func() []byte){
	"folder": func(t *testing.T, name string, _ int) (*Store, func() []byte) {
		dir := t.TempDir()
		return open(t, Config{Dir: dir}), func() []byte { return read(dir, name) }
	},
	"writer": func(t *testing.T, _ string, _ int) (*Store, func() []byte) {
		out := new(bytes.Buffer)
		return open(t, Config{Stdout: out}), out.Bytes
	},
	"device": func(t *testing.T, _ string, size int) (*Store, func() []byte) {
		s, path := openFileDevice(t, sample.Bytes(99, size))
		return s, func() []byte { return must.Get(os.ReadFile(path)) }
	},
}

func TestPackedFileInAnyOrderAndWithRepeats(t *testing.T) {
	for kind, openStore := range destinations {
		for _, size := range []int{0, 1, 300_001, 10 << 20} {
			content := mixed(1, size)
			o := packFile(t, "f", content)
			s, received := openStore(t, "f", size)
			r := beginPacked(t, s, o)

			// These rounds were made for other receivers.
			r.send(o.round(payload.Between(int64(size/5), int64(size*3/5)), o.space().Index))
			r.send(o.round(payload.Between(0, int64(size/10)), payload.Between(int64(size/2), int64(size*4/5))))
			saved := r.verify().Progress().Saved
			if !bytes.Equal(received(), content) {
				t.Errorf("a %s holds the wrong %d bytes", kind, size)
			}
			plausible := saved.Zeros >= uint64(size*49/100) && saved.Total() <= uint64(size*3/4) && saved.Held == 0
			if size > 1<<20 && !plausible {
				t.Errorf("a %s has saved %+v of %d bytes", kind, saved, size)
			}
		}
	}
}

func TestPackedFileOneWay(t *testing.T) {
	content := mixed(1, 300_000)
	o := packFile(t, "f", content)
	o.OneWay = true
	o.gens = o.round(o.space().Payload)
	for kind, openStore := range destinations {
		s, received := openStore(t, "f", len(content))
		deliver(t, s, o.offer)
		if !bytes.Equal(received(), content) {
			t.Errorf("a %s holds the wrong bytes", kind)
		}
	}
}

func TestPackedStream(t *testing.T) {
	for kind, openStore := range destinations {
		for _, content := range [][]byte{nil, make([]byte, 3<<20), mixed(1, 300_001)} {
			s, received := openStore(t, "stdin", len(content))
			deliver(t, s, packStream(content))
			if !bytes.Equal(received(), content) {
				t.Errorf("a %s holds the wrong %d bytes", kind, len(content))
			}
		}
	}
}

// recordOf returns the bytes of a record. The last number of a compressed one is the length of its frame.
func recordOf(kind pack.Kind, body string, numbers ...uint64) []byte {
	b := []byte{byte(kind)}
	for _, n := range numbers {
		b = binary.AppendUvarint(b, n)
	}
	return append(b, body...)
}

func zerosAt(offset, length uint64) []byte { return recordOf(pack.Zeros, "", offset, length) }

func TestBadRecordsAreRefused(t *testing.T) {
	// This zstd frame has 1000 bytes.
	const frame = "\x28\xb5\x2f\xfd\x00\x00\x43\x1f\x00x"
	cases := map[string][]byte{
		"outside the payload": zerosAt(1<<60, 1),
		"overlaps":            slices.Concat(zerosAt(0, 10), zerosAt(9, 10)),
		"inflate":             recordOf(pack.Compressed, frame, 0, 999, uint64(len(frame))),
		"unknown kind":        recordOf(9, "", 0, 1),
	}
	for words, generation := range cases {
		for _, o := range []offer{packFile(t, "f", make([]byte, 2000)).offer, packStream(nil)} {
			o.gens = [][]byte{generation}
			o.end.Generations = 1
			dir := t.TempDir()
			refuse(t, open(t, Config{Dir: dir}), o, words, isDamage)
			refuse(t, open(t, Config{Stdout: io.Discard}), o, words, isDamage)
			wantSnapshot(t, dir, nil)
		}
	}
}

func TestPackedStreamHasNoGapAndNoOverlap(t *testing.T) {
	for _, second := range []uint64{9, 11} {
		o := packStream(make([]byte, 20))
		o.gens = [][]byte{zerosAt(0, 10), zerosAt(second, 20-second)}
		o.end.Generations = 2
		refuse(t, open(t, Config{Stdout: io.Discard}), o, "overlaps or leaves a gap", isDamage)
	}
}

func TestMaxSizeStopsAStreamOfZeros(t *testing.T) {
	const limit = 1 << 20
	o := packStream(make([]byte, limit))
	deliver(t, open(t, Config{Dir: t.TempDir(), MaxSize: limit}), o)

	for _, more := range []uint64{1, 1 << 59} {
		o.gens = [][]byte{zerosAt(0, limit), zerosAt(limit, more)}
		o.end.Generations = 2
		dir := t.TempDir()
		var out bytes.Buffer
		refuse(t, open(t, Config{Dir: dir, MaxSize: limit}), o, "raise MaxSize", isRefusal)
		refuse(t, open(t, Config{Stdout: &out, MaxSize: limit}), o, "raise MaxSize", isRefusal)
		wantSnapshot(t, dir, nil)
		if out.Len() > limit {
			t.Errorf("%d bytes were written", out.Len())
		}
	}
}

func (o packedOffer) manifest() payload.Extent { return payload.Extent{Length: int64(o.Info.Manifest)} }
func (o packedOffer) files() payload.Extent    { return o.space().Payload.From(o.manifest().End()) }

func TestPackedResume(t *testing.T) {
	content := mixed(1, 6<<20)
	o := packFile(t, "f", content)
	o.Layout = layout64K
	sent := []payload.Extent{payload.Between(1000, 2_000_000), payload.Between(4_000_000, 6<<20-5)}
	missing := int64(len(content)) - sent[0].Length - sent[1].Length

	cases := map[string]struct {
		garbageAt   []int64
		least, most int64
	}{
		"intact":                       {nil, missing, missing},
		"garbage where zeros belong":   {[]int64{2_000_000, 2_500_001, 6<<20 - 3}, missing, missing},
		"garbage where zeros had been": {[]int64{1_900_000, 5 << 20}, missing + 6, missing + 2*maxRecordLength},
	}
	for name, c := range cases {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			s := open(t, Config{Dir: dir})
			interruptPacked(t, s, o, sent...)
			for _, off := range c.garbageAt {
				overwrite(filepath.Join(stages(dir)[0], dataName), off, []byte("old"))
			}
			r := deliverPacked(t, s, o)
			r.wantFetched(c.least, c.most)
			wantOnly(t, dir, "f", content)
			if p := r.Progress(); !p.Selective || int64(p.Saved.Held) != int64(len(content))-r.fetched {
				t.Errorf("after fetching %d bytes: %+v", r.fetched, p)
			}
		})
	}
}

func TestZerosStayHolesInEitherForm(t *testing.T) {
	const size = 8 << 20
	content := make([]byte, size)
	copy(content[3<<20+1:], sample.Bytes(1, 100_000))
	from := t.TempDir()
	file := write(from, "d/stdin", content)

	transfers := map[string]func(*Store){
		"stdin plain":         func(s *Store) { deliver(t, s, offerPaths(t, layout64K, file)) },
		"stdin packed":        func(s *Store) { deliverPacked(t, s, packPaths(t, layout64K, file)) },
		"stdin plain stream":  func(s *Store) { deliver(t, s, offerStream(t, usualLayout, content)) },
		"stdin packed stream": func(s *Store) { deliver(t, s, packStream(content)) },
		"d/stdin plain":       func(s *Store) { deliver(t, s, offerPaths(t, usualLayout, filepath.Dir(file))) },
		"d/stdin packed":      func(s *Store) { deliverPacked(t, s, packPaths(t, layout64K, filepath.Dir(file))) },
	}
	skipWithoutHoles(t)
	for name, transfer := range transfers {
		dir := t.TempDir()
		transfer(open(t, Config{Dir: dir}))
		path := strings.Fields(name)[0]
		taken := disk.Describe(must.Get(os.Stat(filepath.Join(dir, path)))).Allocated
		if !bytes.Equal(read(dir, path), content) || taken > size/8 {
			t.Errorf("%s has the wrong bytes, or takes %d", name, taken)
		}
	}
}

func skipWithoutHoles(t *testing.T) {
	f := must.Get(os.Create(filepath.Join(t.TempDir(), "f")))
	defer f.Close()
	if !disk.Discard(f, 0, 1) {
		t.Skip("the file system has no holes")
	}
}
