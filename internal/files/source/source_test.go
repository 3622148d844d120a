package source

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io/fs"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/rlncast/rlncast/internal/lab/sample"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/sys/failure"
	"github.com/rlncast/rlncast/internal/sys/must"
)

func TestFile(t *testing.T) {
	for _, size := range []int{0, 1, 399, 400, 401, 2_000_050} {
		content := sample.Bytes(1, size)
		in := must.Get(Open([]string{write(t.TempDir(), "f", content)}, Options{Name: "other"}))
		info := in.Info()
		asWritten := info.Size == uint64(size) && info.ModTime.Unix() == 1e9
		if info.Kind != payload.File || info.Name != "other" || !asWritten {
			t.Errorf("info %+v", info)
		}
		r := start(t, in, small)
		n := small.Place(uint64(size)).Generations()
		var got []byte
		for g := range n {
			got = append(got, r.copy(g)...)
		}
		padding := make([]byte, (100-size%100)%100)
		if !bytes.Equal(got, slices.Concat(content, padding)) {
			t.Errorf("%d bytes were read wrongly", size)
		}
		r.wantEnd(content, n)
	}
}

// pattern is a body of any size, in which every generation of 1 MiB starts with its number.
type pattern struct{ reads atomic.Int64 }

func (p *pattern) read(b []byte, off int64) error {
	p.reads.Add(1)
	binary.LittleEndian.PutUint16(b, uint16(off>>20))
	return nil
}

func (*pattern) check(int) error { return nil }

// numberOf returns the number with which a generation of a pattern starts.
func numberOf(generation []byte) uint32 { return uint32(binary.LittleEndian.Uint16(generation)) }

func startPattern(t *testing.T, generations uint64) (*reader, *pattern) {
	p := new(pattern)
	in := &Input{body: p, info: payload.Info{Size: generations << 20}}
	return start(t, in, payload.Layout{K: 1024, PacketSize: 1024}), p
}

func TestInOrderIsReadOnce(t *testing.T) {
	r, p := startPattern(t, 60)
	for g := range uint32(60) {
		r.get(g)
		r.Done(g)
	}
	r.awaitEnd()
	if n := p.reads.Load(); n != 60 {
		t.Errorf("%d reads", n)
	}
}

func TestRandomAccessBeyond4GiBInBoundedMemory(t *testing.T) {
	r, _ := startPattern(t, 6000)
	pinned := r.get(5000)
	rng := rand.New(rand.NewPCG(1, 2))
	for range 200 {
		g := rng.Uint32N(6000)
		if numberOf(r.get(g)) != g {
			t.Fatalf("generation %d has another's bytes", g)
		}
		r.Done(g)
	}
	c := r.Source.(*cache)
	c.mu.Lock()
	defer c.mu.Unlock()
	if len(c.blocks) > idleBytes>>20+2 || numberOf(pinned) != 5000 {
		t.Errorf("%d generations in memory, or a lent one was reused", len(c.blocks))
	}
}

func TestManyMissesAtOnceAreAllServed(t *testing.T) {
	r, _ := startPattern(t, 300)
	var missing []uint32
	for g := range uint32(100) {
		missing = append(missing, 3*g)
	}
	r.await(func() bool {
		missing = slices.DeleteFunc(missing, func(g uint32) bool {
			b := r.Get(g)
			if b != nil {
				r.Done(g)
			}
			return b != nil
		})
		return len(missing) == 0
	})
}

func TestDigestWithoutEveryGet(t *testing.T) {
	content := sample.Bytes(1, 400_000)
	path := write(t.TempDir(), "f", content)
	r := start(t, must.Get(Open([]string{path}, Options{})), small)
	r.Hurry()
	r.wantEnd(content, 1000)

	r = start(t, must.Get(Open([]string{path}, Options{})), small)
	r.copy(999)
	r.wantEnd(content, 1000)
}

func TestChangeIsNoticed(t *testing.T) {
	changes := map[string]func(path string){
		"rewritten": func(path string) { must.Do(os.WriteFile(path, sample.Bytes(2, 400_000), 0o644)) },
		"truncated": func(path string) { must.Do(os.Truncate(path, 10)) },
		"grown":     func(path string) { must.Do(os.Truncate(path, 400_001)) },
	}
	for name, change := range changes {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			dir := t.TempDir()
			path := write(dir, "f", sample.Bytes(1, 400_000))
			var readers []*reader
			for _, p := range []string{path, dir} {
				unread := start(t, must.Get(Open([]string{p}, Options{})), small)
				read := start(t, must.Get(Open([]string{p}, Options{})), small)
				read.Hurry()
				read.awaitEnd()
				readers = append(readers, unread, read)
			}
			change(path)
			for _, r := range readers {
				r.Get(900)
				r.wantChanged()
				if r.Get(900) != nil {
					t.Error("changed bytes were served")
				}
			}
		})
	}
}

func TestDeviceChangeIsNoticedOnRereading(t *testing.T) {
	dir := t.TempDir()
	f := must.Get(os.Open(write(dir, "disk", sample.Bytes(1, 4000))))
	defer f.Close()
	in := must.Get(deviceInput(f, "disk", Options{}))
	b := make([]byte, 400)
	must.Do(errors.Join(in.body.read(b, 400), in.body.read(b, 400)))
	write(dir, "disk", sample.Bytes(2, 4000))
	if err := in.body.read(b, 400); !errors.Is(err, failure.ErrSourceChanged) {
		t.Errorf("got %v", err)
	}
	if must.Get(deviceInput(f, "disk", Options{})).Info().Identity == in.Info().Identity {
		t.Error("the identity stayed the same")
	}
}

func TestIdentity(t *testing.T) {
	dir := t.TempDir()
	path := write(dir, "f", []byte("one"))
	identities := func() (ids [2][16]byte) {
		for i, p := range []string{path, dir} {
			in := must.Get(Open([]string{p}, Options{}))
			ids[i] = in.Info().Identity
			must.Do(in.Close())
		}
		return ids
	}
	before := identities()
	if identities() != before {
		t.Error("an identity changed by itself")
	}
	must.Do(os.WriteFile(path, []byte("two"), 0o644))
	if after := identities(); after[0] == before[0] || after[1] == before[1] {
		t.Error("an identity outlived a change")
	}
}

func TestOpenErrors(t *testing.T) {
	dir := t.TempDir()
	a := write(dir, "a/f", nil)
	b := write(dir, "b/f", nil)
	for _, c := range []struct {
		paths       []string
		name, words string
	}{
		{nil, "", "nothing to send"},
		{[]string{a, "-"}, "", `cannot read "-"`},
		{[]string{a, b}, "", "both arrive as"},
		{[]string{a, dir}, "x", "Name"},
		{[]string{a}, "x/y", "Name"},
		{[]string{filepath.Join(dir, "missing")}, "", "cannot read"},
	} {
		if _, err := Open(c.paths, Options{Name: c.name}); err == nil || !strings.Contains(err.Error(), c.words) {
			t.Errorf("%q: got %v, want %q", c.paths, err, c.words)
		}
	}

	if _, err := Open([]string{filepath.Join(dir, "missing")}, Options{}); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("a missing file: got %v", err)
	}
}

func (*pattern) nextData(off int64) int64 { return off }

func (*pattern) fileEnd(int64) (int64, error) { return math.MaxInt64, nil }
