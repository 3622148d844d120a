//go:build unix

package store

import (
	"bytes"
	"encoding/binary"
	"io"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/rlncast/rlncast/internal/lab/sample"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/sys/must"
)

// listener is a Tap that reads back every byte as soon as it is told that it can.
type listener struct {
	t       *testing.T
	want    []byte
	woken   alarm
	reached atomic.Int64

	mu     sync.Mutex // It guards the fields below, and the use of the Copy.
	copy   payload.Copy
	passed []byte
	cuts   []int
}

// listen gives the offer a tap that expects some bytes.
func (o *offer) listen(t *testing.T, want []byte) *listener {
	l := &listener{t: t, want: want, woken: make(alarm, 1)}
	l.reached.Store(-1)
	o.Tap = l
	t.Cleanup(func() {
		if l.copy != nil {
			must.Do(l.copy.Close())
		}
	})
	return l
}

func (l *listener) Share(c payload.Copy) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.copy != nil {
		l.t.Error("a second Copy is shared")
	}
	l.copy = c
}

func (l *listener) Reached(n int64) {
	if before := max(l.reached.Load(), 0); n < before {
		l.t.Errorf("the prefix has shrunk from %d to %d", before, n)
	} else {
		l.check(before, n)
	}
	l.reached.Store(n)
	l.woken.ring()
}

func (l *listener) Pass(b []byte, _ <-chan struct{}) { l.passed = append(l.passed, b...) }
func (l *listener) Cut(<-chan struct{})              { l.cuts = append(l.cuts, len(l.passed)) }

func (l *listener) read(from, to int64) ([]byte, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	b := bytes.Repeat([]byte{0xee}, int(to-from))
	_, err := l.copy.ReadAt(b, from)
	return b, err
}

func (l *listener) check(from, to int64) {
	if got, err := l.read(from, to); err != nil || !bytes.Equal(got, l.want[from:to]) {
		l.t.Errorf("the bytes from %d to %d are wrong: %v", from, to, err)
	}
}

// during reads the prefix over and over while a transfer runs, and all of the payload after it.
func (l *listener) during(transfer func()) {
	l.t.Helper()
	var over atomic.Bool
	var reader sync.WaitGroup
	reader.Go(func() {
		for !over.Load() && !l.t.Failed() {
			if n := l.reached.Load(); n > 0 {
				l.check(0, n)
			}
		}
	})
	func() {
		defer reader.Wait()
		defer over.Store(true)
		transfer()
	}()
	if n := l.reached.Load(); n != int64(len(l.want)) {
		l.t.Fatalf("%d of %d bytes were reached", n, len(l.want))
	}
	l.check(0, int64(len(l.want)))
}

func (o offer) bytes() []byte { return slices.Concat(o.gens...)[:o.Info.Size] }

func TestAFileIsReadBackFromEveryDestination(t *testing.T) {
	for kind, openStore := range destinations {
		for _, size := range []int{0, 300_001} {
			for _, form := range []string{"plain", "one way", "packed"} {
				t.Run(kind+" "+form, func(t *testing.T) {
					content := mixed(1, size)
					s, received := openStore(t, "f", size)
					if form == "packed" {
						o := packFile(t, "f", content)
						o.listen(t, content).during(func() { deliverPacked(t, s, o) })
					} else {
						o := offerFile("f", layout8K, content)
						o.OneWay = form == "one way"
						o.listen(t, content).during(func() { deliver(t, s, o) })
					}
					if !bytes.Equal(received(), content) {
						t.Error("the destination holds the wrong bytes")
					}
				})
			}
		}
	}
}

func TestThePrefixGrowsWhileTheFileArrives(t *testing.T) {
	content := sample.Bytes(1, 100_000)
	for _, openStore := range destinations {
		o := offerFile("f", layout8K, content)
		l := o.listen(t, content)
		s, _ := openStore(t, "f", len(content))
		r := begin(t, s, o)
		r.put(9, 2, 1, 3, 0, 4, 5, 6, 7)
		l.woken.await(t, func() bool { return l.reached.Load() > int64(64_000-os.Getpagesize()) })
		r.close()
	}
}

func TestAPageThatWillNeverFillDoesNotHoldThePrefixBack(t *testing.T) {
	device := make(memoryTarget, 4*os.Getpagesize())
	a := newPageAligner(device)
	must.Get(a.WriteAt([]byte("changed"), 10))
	must.Get(a.WriteAt([]byte("latest"), 2*a.pageSize+5))
	if n := must.Get(a.flushBelow(2*a.pageSize + 11)); n != 2*a.pageSize+5 || string(device[10:17]) != "changed" {
		t.Errorf("%d bytes count as being on the device", n)
	}
}

func TestATreeIsReadBackFreshResumedAndAlreadyThere(t *testing.T) {
	_, paths := sampleTree(t, 40)
	plain := offerPaths(t, small, paths...)
	packed := packPaths(t, layout8K, paths...)
	for _, form := range []string{"plain", "one way", "packed"} {
		for _, resumed := range []bool{false, true} {
			s := open(t, Config{Dir: tempDir(t)})
			if resumed {
				interrupt(t, s, plain, between(0, len(plain.gens)*3/4)...)
			}
			for range 2 {
				if o := packed; form == "packed" {
					o.listen(t, o.content).during(func() { deliverPacked(t, s, o) })
					continue
				}
				o := plain
				o.OneWay = form == "one way"
				o.listen(t, o.bytes()).during(func() { deliver(t, s, o) })
			}
		}
	}
}

func TestUpdatesAreReadBack(t *testing.T) {
	old := sample.Bytes(1, 900_000)
	content := slices.Concat(old[:300_001], []byte("new"), old[300_004:600_000], old[600_100:])

	t.Run("device", func(t *testing.T) {
		s, _ := openFileDevice(t, old)
		o := packFile(t, "f", content)
		o.listen(t, content).during(func() { deliverPacked(t, s, o).wantFetched(1, 3*aroundAChange) })
	})
	t.Run("tree", func(t *testing.T) {
		from := t.TempDir()
		dir := t.TempDir()
		for _, root := range []string{from, dir} {
			write(root, "d/kept", sample.Bytes(2, 300_000))
		}
		write(dir, "d/changed", old)
		write(from, "d/changed", content)
		write(from, "d/new/f", []byte("new"))
		s := open(t, Config{Dir: dir, Overwrite: true})
		o := packPaths(t, layout8K, filepath.Join(from, "d"))
		o.listen(t, o.content).during(func() { deliverPacked(t, s, o).wantFetched(1, 3*aroundAChange) })
	})
}

func TestAnExistingFileIsSharedOnlyIfItHasTheDigest(t *testing.T) {
	dir := t.TempDir()
	write(dir, "f", []byte("right"))
	s := open(t, Config{Dir: dir})
	other := offerFile("f", small, []byte("wrong"))
	l := other.listen(t, nil)
	if refuse(t, s, other, "already exists", isConflict); l.copy != nil {
		t.Error("a different file was shared")
	}

	o := offerFile("f", small, []byte("right"))
	l = o.listen(t, o.bytes())
	deliver(t, s, o)
	must.Do(os.Rename(write(dir, "later", []byte("later")), filepath.Join(dir, "f")))
	l.check(0, 5)
}

func TestADeviceThatOnlySeemsToHoldTheImageGivesNothing(t *testing.T) {
	old := sample.Bytes(1, 500_000)
	o := packFile(t, "image", flipped(old, 300_000))
	o.index = packFile(t, "image", old).index
	l := o.listen(t, o.content)
	s, _ := openFileDevice(t, old)
	if p := beginPacked(t, s, o).serve(); p.Phase != payload.Stale || l.reached.Load() > 0 {
		t.Errorf("phase %d, after %d bytes", p.Phase, l.reached.Load())
	}
}

func TestAFailedTransferDoesNotReadTheOlderVersion(t *testing.T) {
	dir := t.TempDir()
	write(dir, "d/a", []byte("older version"))
	from := t.TempDir()
	write(from, "d/a", []byte("first"))
	write(from, "d/b", []byte("second"))
	o := offerPaths(t, small, filepath.Join(from, "d"))
	o.end.Digest[0]++
	l := o.listen(t, o.bytes())
	refuse(t, open(t, Config{Dir: dir, Overwrite: true}), o, "digest", isDamage)
	if got, err := l.read(0, int64(o.Info.Manifest)+5); err == nil {
		t.Errorf("it reads %q", got)
	}
}

func TestACopyFollowsNoLink(t *testing.T) {
	for name, target := range map[string]string{"d/a/f": "../../secret/f", "d/a": "../secret"} {
		from := t.TempDir()
		write(from, "d/a/f", []byte("public"))
		write(from, "d/z", []byte("last"))
		dir := t.TempDir()
		write(dir, "secret/f", []byte("secret"))
		o := offerPaths(t, small, filepath.Join(from, "d"))
		l := o.listen(t, o.bytes())
		deliver(t, open(t, Config{Dir: dir}), o)

		must.Do(os.RemoveAll(filepath.Join(dir, name)))
		must.Do(os.Symlink(target, filepath.Join(dir, name)))
		if got, err := l.read(0, int64(o.Info.Size)); err == nil {
			t.Errorf("it reads %q", got)
		}
	}
}

func TestAStreamIsPassedOnWithItsCuts(t *testing.T) {
	content := mixed(1, 300_001)
	for kind, openStore := range destinations {
		for _, o := range []offer{offerStream(t, layout8K, content), packStream(content)} {
			var wantCuts []int
			for size := 0; !o.Packed && len(wantCuts) < len(o.gens); wantCuts = append(wantCuts, size) {
				size += int(binary.BigEndian.Uint32(o.gens[len(wantCuts)]))
			}
			o.Info.Named = true
			s, _ := openStore(t, "stdin", len(content))
			for range 2 { // A folder only compares the second with the first.
				l := o.listen(t, nil)
				deliver(t, s, o)
				if !bytes.Equal(l.passed, content) || !slices.Equal(l.cuts, wantCuts) || l.copy != nil {
					t.Errorf("a %s has passed %d bytes, cut at %v", kind, len(l.passed), l.cuts)
				}
			}
		}
	}
}

// fullTap is a Tap that never has room.
type fullTap struct {
	payload.Tap
	waiting alarm
}

func (f fullTap) Pass(_ []byte, stop <-chan struct{}) {
	f.waiting.ring()
	<-stop
}

func (fullTap) Cut(stop <-chan struct{}) { <-stop }

func TestATapThatWaitsDoesNotKeepASinkFromClosing(t *testing.T) {
	o := offerStream(t, small, sample.Bytes(1, 1000))
	tap := fullTap{waiting: make(alarm, 1)}
	o.Tap = tap
	r := begin(t, open(t, Config{Stdout: io.Discard}), o)
	r.put(0)
	<-tap.waiting
	r.close()
}
