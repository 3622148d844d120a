package source

import (
	"bytes"
	"errors"
	"os"
	"runtime"
	"slices"
	"testing"
	"testing/fstest"
	"testing/synctest"

	"github.com/rlncast/rlncast/internal/files/pack"
	"github.com/rlncast/rlncast/internal/lab/sample"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/sys/failure"
	"github.com/rlncast/rlncast/internal/sys/must"
)

// plainBytes returns the bytes of a File or Tree of that size in the plain form.
func (r *reader) plainBytes(l payload.Layout, size uint64) (all []byte) {
	r.t.Helper()
	for g := range l.Place(size).Generations() {
		all = append(all, r.copy(g)...)
	}
	return all[:size]
}

func TestForksHaveTheirOwnFormAndPace(t *testing.T) {
	content := mixed(500_000)
	one := fstest.MapFS{"f": {Data: content}}
	two := fstest.MapFS{"f": {Data: content}, "g": {Data: sample.Bytes(2, 900_000)}}
	for name, in := range map[string]*Input{
		"file":            must.Get(Open([]string{write(t.TempDir(), "f", content)}, Options{})),
		"tree":            sparseTree(t),
		"seeking file":    must.Get(OpenFS(&plainFS{inner: one, seekable: true}, nil, Options{})),
		"sequential file": must.Get(OpenFS(&plainFS{inner: one}, nil, Options{})),
		"sequential tree": must.Get(OpenFS(&plainFS{inner: two}, nil, Options{})),
		"device": must.Get(deviceInput(
			must.Get(os.Open(write(t.TempDir(), "f", content))), "f", Options{})),
	} {
		t.Run(name, func(t *testing.T) {
			size := in.Info().Size
			all := payload.Extent{Length: int64(size)}
			parent := startPacked(t, in, usual)
			first := in.Fork()
			plain := start(t, first, usual.Layout)
			second := start(t, first.Fork(), usual.Layout)
			packed := startPacked(t, in.Fork(), usual)

			generations := packed.round(all)
			want := plain.plainBytes(usual.Layout, size)
			must.Do(first.Close())
			wantRecords(t, generations, want, all)
			if !bytes.Equal(second.plainBytes(usual.Layout, size), want) {
				t.Error("two forks have different bytes")
			}
			second.wantEnd(want, usual.Layout.Place(size).Generations())
			packed.wantEnd(want, payload.MaxGenerations)
			parent.wantEnd(want, payload.MaxGenerations)
			if made, _ := parent.packer.Round(); made != 0 || first.Floor() != 0 || first.Info() != in.Info() {
				t.Errorf("the parent has %d generations, or the fork is of another payload", made)
			}
			wantRecords(t, parent.round(all), want, all)
		})
	}
}

func TestForksShareOnePassForDigestAndIndex(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		body := &memoryBody{content: mixed(2 << 20)}
		size := body.all().Length
		in := body.input()
		readers := []*packedReader{startPacked(t, in, usual)}
		for range 32 {
			readers = append(readers, startPacked(t, in.Fork(), usual))
		}
		for _, r := range readers {
			r.Hurry()
		}
		for _, r := range readers {
			r.wantEnd(body.content, payload.MaxGenerations)
		}
		if n := body.bytesRead.Swap(0); n != size {
			t.Errorf("%d bytes were read for the digest", n)
		}

		for _, r := range readers {
			r.packer.PrepareIndex()
		}
		index := payload.SpaceOf(uint64(size)).Index
		for _, r := range readers {
			r.round(index)
		}
		startPacked(t, in.Fork(), usual).wantEnd(body.content, payload.MaxGenerations)
		if n := body.bytesRead.Load(); n != size {
			t.Errorf("%d bytes were read for the index", n)
		}
	})
}

// gatedBody is a body each of whose reads waits for a value from a gate, or for it to be closed.
type gatedBody struct {
	*memoryBody
	gate chan struct{}
}

func (g gatedBody) read(b []byte, off int64) error {
	<-g.gate
	return g.memoryBody.read(b, off)
}

func TestOthersGoOnWithWhatAClosedForkBegan(t *testing.T) {
	for name, ask := range map[string]func(payload.Packer){
		"digest": payload.Packer.Hurry,
		"index":  payload.Packer.PrepareIndex,
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				body := gatedBody{&memoryBody{content: mixed(4 << 20)}, make(chan struct{})}
				in := body.input()
				in.body = body
				parent := startPacked(t, in, usual)
				fork := in.Fork()
				ask(startPacked(t, fork, usual).packer)
				synctest.Wait()
				ask(parent.packer)
				synctest.Wait()

				closed := make(chan error)
				go func() { closed <- fork.Close() }()
				synctest.Wait()
				close(body.gate)
				must.Do(<-closed)
				parent.wantEnd(body.content, payload.MaxGenerations)
			})
		})
	}
}

func TestAChangeShowsInEveryFork(t *testing.T) {
	path := write(t.TempDir(), "f", sample.Bytes(1, 1000))
	in := must.Get(Open([]string{path}, Options{}))
	parent := startPacked(t, in, usual)
	idle := startPacked(t, in.Fork(), usual)
	must.Do(os.Truncate(path, 1))
	idle.wantChanged()
	parent.wantChanged()
	if err := start(t, in.Fork(), usual.Layout).Err(); !errors.Is(err, failure.ErrSourceChanged) {
		t.Errorf("a later fork has %v", err)
	}
}

func TestClosingAForkInASkipHarmsNobody(t *testing.T) {
	content := make([]byte, 64<<20)
	fsys := &plainFS{inner: fstest.MapFS{"f": {Data: content}}}
	in := must.Get(OpenFS(fsys, nil, Options{}))
	parent := startPacked(t, in, usual)
	last := payload.Between(int64(len(content))-1, int64(len(content)))
	for range 5 {
		fork := in.Fork()
		before := fsys.bytesRead.Load()
		startPacked(t, fork, usual).packer.Pack([]payload.Extent{last})
		for i := 0; i < 1e6 && fsys.bytesRead.Load() == before; i++ {
			runtime.Gosched()
		}
		must.Do(fork.Close())
	}
	if n := fsys.openFiles.Load(); n != 0 || parent.Err() != nil {
		t.Fatalf("%d files are open, and the parent has %v", n, parent.Err())
	}
	wantRecords(t, parent.round(last), content, last)
}

func heapInUse() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

func TestForkMemory(t *testing.T) {
	const limit = 12 << 20
	// Half of each byte is random, so that all pieces are compressed and many generations are made.
	body := &memoryBody{content: sample.Bytes(1, 24<<20)}
	for i := range body.content {
		body.content[i] &= 0x0f
	}
	in := body.input()
	startPacked(t, in, usual).round(body.all())

	before := heapInUse()
	fork := in.Fork()
	r := startPacked(t, fork, usual)
	r.round(body.all())
	r.copy(0) // A repair has buffers of its own.
	used := heapInUse() - before
	t.Logf("a fork takes %.1f MiB", float64(used)/(1<<20))
	if used > limit {
		t.Errorf("that is over %d bytes", limit)
	}
}

// BenchmarkFork takes a file through a fork in the packed form.
func BenchmarkFork(b *testing.B) {
	const size = 128 << 20
	path := write(b.TempDir(), "f", sample.Bytes(1, size))
	p := Packing{Layout: usual.Layout, Compression: pack.WhenFaster, Interleave: 4}
	b.SetBytes(size)
	for b.Loop() {
		in := must.Get(Open([]string{path}, Options{}))
		startPacked(b, in, p)
		fork := in.Fork()
		r := startPacked(b, fork, p)
		r.packer.Pack([]payload.Extent{{Length: size}})
		for g := range p.Layout.Place(size).Generations() {
			r.get(g)
			r.Done(g)
		}
		must.Do(errors.Join(fork.Close(), in.Close()))
	}
}

func TestWindowMovesWithTheSlowestView(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		window := small.Window()
		content := sample.Bytes(1, int(window+10)*(small.Bytes()-payload.CountSize))
		in := must.Get(OpenReader(bytes.NewReader(content), Options{}))
		parent := start(t, in, small)
		fork := in.Fork()
		wantFloor := func(want uint32) {
			t.Helper()
			synctest.Wait()
			if in.Floor() != want || parent.Get(want+window) != nil {
				t.Fatalf("the window starts at %d, want %d, or is too long", in.Floor(), want)
			}
		}

		parent.Forget(5)
		wantFloor(0) // The fork holds the window before it is started.
		view := start(t, fork, small)
		if !bytes.Equal(view.copy(7), parent.copy(7)) {
			t.Error("the views differ")
		}
		view.Forget(3)
		wantFloor(3)
		view.get(4)
		view.Forget(9)
		wantFloor(4) // It is lent.
		must.Do(fork.Close())
		wantFloor(5)

		late := start(t, in.Fork(), small)
		parent.Forget(payload.MaxStreamGenerations)
		wantFloor(5)
		late.Forget(payload.MaxStreamGenerations)
		late.wantEnd(content, window+10)
		parent.wantEnd(content, window+10)
		wantFloor(window + 10)
	})
}

func TestAnyViewMayPackFirst(t *testing.T) {
	content := mixed(400_000)
	in := must.Get(OpenReader(bytes.NewReader(content), Options{}))
	parent := startPacked(t, in, usual)
	generations := startPacked(t, in.Fork(), usual).round()
	wantRecords(t, generations, content, payload.Extent{Length: int64(len(content))})
	if !slices.EqualFunc(parent.round(), generations, bytes.Equal) {
		t.Error("the views differ")
	}
	parent.wantEnd(content, uint32(len(generations)))
}

func TestViewThatHasNotPackedHasNoRound(t *testing.T) {
	a := NewArriving(payload.Info{Kind: payload.Stream}, nil)
	parent := startPacked(t, a.Input(), usual)
	fork := startPacked(t, a.Input().Fork(), usual)
	fork.packer.Pack(nil)
	_, parentOver := parent.packer.Round()
	_, forkOver := fork.packer.Round()
	if !parentOver || forkOver {
		t.Errorf("the parent's round is over: %v; the fork's: %v", parentOver, forkOver)
	}
}

func TestViewsGoPlainInTurn(t *testing.T) {
	content := sample.Bytes(1, 1000)
	in := must.Get(OpenReader(bytes.NewReader(content), Options{}))
	parent := startPacked(t, in, usual)
	fork := startPacked(t, in.Fork(), usual)
	fork.Source = fork.forms.Plain()
	fork.wantEnd(content, 1)
	parent.Source = parent.forms.Plain()
	for _, r := range []*reader{parent.reader, fork.reader, start(t, in.Fork(), usual.Layout)} {
		if !bytes.HasPrefix(r.copy(0)[payload.CountSize:], content) {
			t.Error("a view has the wrong bytes")
		}
	}
}

func TestStreamIsCompressedForTheSlowestView(t *testing.T) {
	in := must.Get(OpenReader(bytes.NewReader(nil), Options{}))
	startPacked(t, in, usual) // It sets no rate.
	slow := in.Fork()
	startPacked(t, in.Fork(), usual).packer.SetRate(900)
	startPacked(t, slow, usual).packer.SetRate(100)
	both, _ := in.stream.window.slowest()
	must.Do(slow.Close())
	if left, _ := in.stream.window.slowest(); both != 100 || left != 900 {
		t.Errorf("the rate is %v, and then %v", both, left)
	}
}
