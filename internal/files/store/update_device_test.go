package store

import (
	"bytes"
	"io"
	"os"
	"slices"
	"testing"

	"github.com/rlncast/rlncast/internal/files/chunk"
	"github.com/rlncast/rlncast/internal/lab/sample"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/sys/must"
)

// fileDevice is a destination that takes a regular file for a block device, which needs no privileges.
type fileDevice struct {
	destination
	path string
}

func (d fileDevice) receive(r Request, j *job) (outcome, error) {
	f := must.Get(os.OpenFile(d.path, os.O_RDWR, 0))
	size := must.Get(f.Stat()).Size()
	target := &blockDevice{pageAligner: newPageAligner(&writebackFile{File: f}), file: f, size: size}
	defer target.close()
	if r.Info.Kind == payload.Stream {
		_, err := copyInOrder(j, r, limits{}, &targetOutput{target: target})
		return outcome{}, err
	}
	a := newAssembly(j, r, target)
	unchanged, err := completeImage(a, r, target)
	return outcome{unchanged: unchanged}, a.staleIfReused(err)
}

func openFileDevice(t testing.TB, content []byte) (s *Store, path string) {
	path = write(t.TempDir(), "device", content)
	s = open(t, Config{Stdout: io.Discard})
	s.destination = fileDevice{destination: s.destination, path: path}
	return s, path
}

// aroundAChange is what the chunks next to one change may cost.
const aroundAChange = 100_000

func TestDeviceUpdate(t *testing.T) {
	const part = 400_000
	a := sample.Bytes(1, part)
	b := sample.Bytes(2, part)
	c := sample.Bytes(3, part)
	fresh := sample.Bytes(4, 1000)
	blank := make([]byte, 4*part)
	old := slices.Concat(a, b, c, blank[:part], sample.Bytes(5, 4*part))

	cases := map[string]struct {
		image []byte
		most  int64
	}{
		"the same":        {old, 0},
		"changed":         {slices.Concat(a, fresh, old[part+1000:]), aroundAChange},
		"moved up":        {slices.Concat(a, fresh, b, c), 2 * aroundAChange},
		"moved down":      {slices.Concat(a[1000:], b, c), 2 * aroundAChange},
		"up and down":     {slices.Concat(fresh, a, b[5000:], c), 3 * aroundAChange},
		"crossing":        {slices.Concat(a, c, b), part + 3*aroundAChange},
		"twice":           {slices.Concat(a, a, a), 3 * aroundAChange},
		"zeros over data": {slices.Concat(a, blank, b, c), 4 * aroundAChange},
	}
	for name, test := range cases {
		t.Run(name, func(t *testing.T) {
			s, path := openFileDevice(t, old)
			r := deliverPacked(t, s, packFile(t, "image", test.image))
			r.wantFetched(0, test.most)
			if !bytes.Equal(must.Get(os.ReadFile(path)), slices.Concat(test.image, old[len(test.image):])) {
				t.Error("the device holds the wrong bytes")
			}
			if r.Progress().Unchanged != (test.most == 0) {
				t.Errorf("unchanged: %v", r.Progress().Unchanged)
			}
		})
	}
}

func TestUnrelatedDeviceNeedsNoIndex(t *testing.T) {
	o := packFile(t, "image", sample.Bytes(1, 500_000))
	s, _ := openFileDevice(t, sample.Bytes(2, 500_000))
	r := beginPacked(t, s, o)
	r.send(o.round(payload.Between(0, 200_000))) // What it writes itself is no older version.
	r.beforeRound = func(wanted []payload.Extent) {
		if wanted[0] == o.space().Index {
			t.Error("the index is wanted")
		}
	}
	r.verify().wantFetched(300_000, 300_000)
}

func TestLyingIndexCannotVerifyADevice(t *testing.T) {
	old := sample.Bytes(1, 500_000)
	image := slices.Concat(old[:300_000], []byte("new"), old[300_003:])
	o := packFile(t, "image", image)
	o.index = packFile(t, "image", old).index
	s, path := openFileDevice(t, old)
	if p := beginPacked(t, s, o).serve(); p.Phase != payload.Stale {
		t.Fatalf("phase %d: %v", p.Phase, p.Err)
	}

	o.Afresh = true
	deliverPacked(t, s, o).wantFetched(500_000, 500_000)
	if !bytes.Equal(must.Get(os.ReadFile(path)), image) {
		t.Error("the device holds the wrong bytes")
	}
}

func TestBadSampleIsRefused(t *testing.T) {
	o := packFile(t, "image", sample.Bytes(1, 100_000))
	o.sample = indexOf(chunk.Chunk{Extent: payload.Between(0, 100_001), Hash: 1})
	s, _ := openFileDevice(t, make([]byte, 100_000))
	wantKind(t, beginPacked(t, s, o).serve().Err, isDamage)
}
