package store

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"go.uber.org/zap"
	"golang.org/x/sys/unix"

	"github.com/rlncast/rlncast/internal/files/source"
	"github.com/rlncast/rlncast/internal/lab/sample"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/sys/must"
	"github.com/rlncast/rlncast/test/testenv"
)

// signed returns o as a sender with the key would make it.
func signed(o offer, started time.Time) offer {
	o.Authenticated = true
	o.Started = started
	return o
}

func TestReplayCannotReplaceANewerFile(t *testing.T) {
	dir := t.TempDir()
	if err := unix.Setxattr(dir, "user.test", []byte{1}, 0); err != nil {
		t.Skip("no extended attributes here:", err)
	}
	s := open(t, Config{Dir: dir, Overwrite: true})
	// The sender's clock is years behind the receiver's.
	first := signed(offerFile("f", small, []byte("one")), moment)
	deliver(t, s, first)
	deliver(t, s, signed(offerFile("f", small, []byte("two")), moment.Add(time.Second)))
	refuse(t, s, first, "replay", isConflict)
	first.OneWay = true
	refuse(t, s, first, "replay", isConflict)
	refuse(t, s, signed(offerStream(t, small, []byte("one")), moment).named("f"), "replay", isConflict)
	wantOnly(t, dir, "f", []byte("two"))

	write(dir, "f", []byte("edited"))
	third := offerFile("f", small, []byte("three"))
	refuse(t, s, signed(third, time.Now().Add(-time.Minute)), "replay", isConflict)
	deliver(t, s, signed(third, time.Now()))
	wantOnly(t, dir, "f", []byte("three"))
}

func (o offer) named(name string) offer {
	o.Info.Name = name
	return o
}

// tmpfs mounts a file system of 1 MiB.
func tmpfs(t *testing.T) string {
	testenv.Root(t)
	dir := t.TempDir()
	must.Do(unix.Mount("tmpfs", dir, "tmpfs", 0, "size=1m"))
	t.Cleanup(func() { must.Do(unix.Unmount(dir, 0)) })
	return dir
}

func TestFullDisk(t *testing.T) {
	dir := tmpfs(t)
	write(dir, "f", []byte("old"))
	s := open(t, Config{Dir: dir, Overwrite: true})
	tooLarge := offerFile("f", layout64K, sample.Bytes(1, 2<<20))
	if r := refuse(t, s, tooLarge, "not enough space", isTooLittleSpace); r.puts > 0 {
		t.Errorf("took %d generations", r.puts)
	}
	refuse(t, s, offerStream(t, layout64K, sample.Bytes(1, 2<<20)).named("f"), "disk is full", isFullDisk)

	r := begin(t, s, offerFile("f", layout64K, sample.Bytes(1, 600<<10)))
	r.ready()
	filler := write(dir, "filler", make([]byte, 600<<10))
	p := r.finish()
	if p.Phase != payload.Failed || !strings.Contains(p.Err.Error(), "disk is full") {
		t.Errorf("got %+v", p)
	}
	wantKind(t, p.Err, isFullDisk)
	must.Do(os.Remove(filler))
	wantOnly(t, dir, "f", []byte("old"))
}

func TestWriteError(t *testing.T) {
	var limit unix.Rlimit
	must.Do(unix.Getrlimit(unix.RLIMIT_FSIZE, &limit))
	must.Do(unix.Setrlimit(unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: 4 << 20, Max: limit.Max}))
	defer func() { must.Do(unix.Setrlimit(unix.RLIMIT_FSIZE, &limit)) }()
	dir := t.TempDir()
	write(dir, "f\x1b", []byte("old"))
	s := open(t, Config{Dir: dir, Overwrite: true})
	o := offerFile("f\x1b", layout64K, sample.Bytes(1, 5<<20))
	r := refuse(t, s, o, `cannot store "f\x1b": write: file too large`, isOtherFailure)
	if err := r.Progress().Err; !errors.Is(err, unix.EFBIG) {
		t.Errorf("%v does not match its cause", err)
	}
	wantOnly(t, dir, "f\x1b", []byte("old"))
}

// A full disk that is foreseen, unlike one that is met, costs nothing that an earlier run stored.
func TestTooLittleSpaceKeepsEarlierData(t *testing.T) {
	dir := tmpfs(t)
	s := open(t, Config{Dir: dir})
	o := offerFile("f", layout64K, sample.Bytes(1, 800<<10))
	interrupt(t, s, o, 0, 1)

	filler := write(dir, "filler", make([]byte, 600<<10))
	r := refuse(t, s, o, "not enough space", isTooLittleSpace)
	if err := r.Progress().Err; strings.Contains(err.Error(), "disk is full") {
		t.Errorf("the refusal was reworded: %v", err)
	}

	must.Do(os.Remove(filler))
	r = begin(t, s, o)
	wantHeld(t, r, payload.Range{From: 0, To: 2})
	r.close()
}

func TestSpoolNeedsTemporarySpace(t *testing.T) {
	t.Setenv("TMPDIR", tmpfs(t))
	o := offerFile("f", layout64K, sample.Bytes(1, 2<<20))
	o.OneWay = true
	refuse(t, open(t, Config{Stdout: new(bytes.Buffer)}), o, "of temporary space", isTooLittleSpace)
}

func TestAbandonedDataMakesWay(t *testing.T) {
	dir := tmpfs(t)
	s := open(t, Config{Dir: dir})
	old := offerFile("old", layout64K, sample.Bytes(1, 800<<10))
	interrupt(t, s, old, between(0, 10)...)
	refuse(t, s, offerFile("huge", layout64K, sample.Bytes(2, 2<<20)), "not enough space", isTooLittleSpace)
	r := begin(t, s, old) // It needs room only for what it lacks.
	wantHeld(t, r, payload.Range{From: 0, To: 10})
	r.put(10)
	r.close()
	deliver(t, s, offerFile("new", layout64K, sample.Bytes(2, 800<<10)))
	wantOnly(t, dir, "new", sample.Bytes(2, 800<<10))
}

func TestStageOfAnotherUserIsNotUsed(t *testing.T) {
	testenv.Root(t)
	dir := t.TempDir()
	o := offerFile("f", small, sample.Bytes(1, 4000))
	s := open(t, Config{Dir: dir})
	interrupt(t, s, o, 0)
	must.Do(os.Chown(stages(dir)[0], 12345, 12345))
	refuse(t, s, o, "not the receiver's own", isConflict)
}

// loopDevice returns a new block device that holds content.
func loopDevice(t *testing.T, content []byte) string {
	t.Setenv("XDG_CACHE_HOME", t.TempDir())
	return testenv.LoopDevice(t, content)
}

func TestDeviceAsSource(t *testing.T) {
	content := sample.Bytes(1, 3<<20)
	dir := t.TempDir()
	device := loopDevice(t, content)
	deliver(t, open(t, Config{Dir: dir}), offerPaths(t, layout64K, device))
	wantOnly(t, dir, filepath.Base(device), content)

	log, warnings := testenv.Log(zap.WarnLevel)
	// O_EXCL claims a device as a mount does. The index is the number of warnings so far.
	for want, flag := range []int{0, os.O_EXCL} {
		user := must.Get(os.OpenFile(device, os.O_RDONLY|flag, 0))
		must.Do(must.Get(source.Open([]string{device}, source.Options{Log: log})).Close())
		must.Do(user.Close())
		if warnings.Len() != want {
			t.Errorf("%d warnings, want %d", warnings.Len(), want)
		}
	}
}

func TestDeviceAsDestination(t *testing.T) {
	want := sample.Bytes(0, 1<<20)
	device := loopDevice(t, want)
	holds := func(image []byte) {
		t.Helper()
		copy(want, image)
		if !bytes.Equal(must.Get(os.ReadFile(device)), want) {
			t.Error("the device holds the wrong bytes")
		}
	}
	s := open(t, Config{Device: device})
	refuse(t, s, offerFile("big", layout64K, sample.Bytes(1, 1<<20+1)), "holds only", isTooLittleSpace)
	refuse(t, s, offerFile("empty", layout64K, nil), "is empty, so nothing was written", isRefusal)
	refuse(t, s, offerStream(t, layout64K, nil), "was empty, so nothing was written", isRefusal)
	holds(nil)

	image := signed(offerFile("image", layout64K, sample.Bytes(1, 500_001)), moment)
	interrupt(t, s, image, 0, 1, 5)
	r := deliver(t, open(t, Config{Device: device}), image)
	if r.puts != len(image.gens)-3 || r.Paths()[0] != device {
		t.Errorf("fetched %d generations, paths %q", r.puts, r.Paths())
	}
	if r := deliver(t, s, image); r.puts > 0 || !r.Progress().Unchanged {
		t.Errorf("fetched %d generations of an image that was there", r.puts)
	}
	stream := signed(offerStream(t, layout64K, sample.Bytes(2, 100_000)), moment.Add(time.Second))
	refuse(t, s, stream, "with Overwrite", isConflict)
	holds(sample.Bytes(1, 500_001))

	s = open(t, Config{Device: device, Overwrite: true})
	deliver(t, s, stream)
	refuse(t, s, image, "replay", isConflict)
	holds(sample.Bytes(2, 100_000))
	deliver(t, s, signed(image, moment.Add(time.Minute)))
	holds(sample.Bytes(1, 500_001))
	refuse(t, s, offerStream(t, layout64K, sample.Bytes(3, 1<<20+1)), "longer than the device", isTooLittleSpace)

	mounted := must.Get(os.OpenFile(device, os.O_RDONLY|os.O_EXCL, 0)) // This claims the device as a mount does.
	defer mounted.Close()
	refuse(t, s, image, "in use", isRefusal)
}

func TestNoGoroutineOfADeviceOutlivesClose(t *testing.T) {
	cfg := Config{Device: loopDevice(t, make([]byte, 1<<20))}
	content := sample.Bytes(1, 500_000)
	wantNothingRunningAfterClose(t, cfg, offerFile("image", layout64K, content))
	wantNothingRunningAfterClose(t, cfg, offerStream(t, layout64K, content))
}
