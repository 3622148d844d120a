//go:build linux

package payloads

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/test/harness"
	"github.com/rlncast/rlncast/test/testenv"
)

// olderSize is many times what sentAbout allows for a small update.
const olderSize = 4 * mib

// sector is the unit of a loop device's size.
const sector = 512

func olderImage() []byte { return random("older", olderSize) }

// changed returns a copy of b that has other bytes from an offset on.
func changed(b []byte, at, length int) []byte {
	b = bytes.Clone(b)
	copy(b[at:], random(fmt.Sprint("changed", at), length))
	return b
}

// version is a later version of olderImage, and how many of its bytes are new.
type version struct {
	content []byte
	fresh   int
}

func laterVersions() map[string]version {
	old := olderImage()
	extra := random("extra", 1001)
	return map[string]version{
		"change":           {changed(old, mib, 100_000), 100_000},
		"first byte":       {changed(old, 0, 1), 1},
		"last byte":        {changed(old, olderSize-1, 1), 1},
		"insertion":        {slices.Concat(old[:5000], extra, old[5000:]), len(extra)},
		"deletion":         {slices.Concat(old[:5000], old[77_777:]), 0},
		"truncation":       {old[:3*mib+1], 0},
		"appended bytes":   {slices.Concat(old, extra), len(extra)},
		"zeros over bytes": {slices.Concat(old[:mib], make([]byte, mib), old[2*mib:]), 0},
	}
}

// updated checks that both ends have succeeded, and have spared all but about the fresh bytes.
func updated(t *testing.T, tx, rx *harness.Daemon, v version) {
	t.Helper()
	sentAbout(t, tx, v.fresh)
	rx.Expect(0)
	for _, r := range []report.Transfer{tx.SenderReport().Transfer, rx.Report().Transfer} {
		reportsBytes(t, r, v.content)
		if saved := int(r.Saved.Total()); saved > len(v.content)-v.fresh || saved < len(v.content)-v.fresh-mib/4 {
			t.Errorf("the %s saved %+v of %d bytes, of which %d are new", r.Role, r.Saved, len(v.content), v.fresh)
		}
	}
	tx.Await(`^Saved .* MiB already there`)
	rx.Await(`^Saved .* MiB already there`)
}

func TestFileIsUpdated(t *testing.T) {
	versions := laterVersions()
	old := olderImage()
	versions["swapped halves"] = version{slices.Concat(old[2*mib:], old[:2*mib]), 0}
	versions["twice over"] = version{slices.Concat(old, old), 0}
	testenv.Each(t, versions, func(t *testing.T, v version) {
		l := newLink(t)
		l.txFlags = steadyRate
		file := write(t, t.TempDir(), "image", v.content)
		// Where the size is the same too, only the bytes tell the versions apart.
		for _, path := range []string{file, write(t, l.out, "image", old)} {
			must(t, os.Chtimes(path, time.Time{}, time.Unix(1e9, 0)))
		}
		rx := l.receiver("--once", "--overwrite")
		updated(t, l.sender(file), rx, v)
		arrived(t, l.out, file)
		only(t, l.out, "image")
	})
}

func TestDeviceIsUpdated(t *testing.T) {
	testenv.Each(t, laterVersions(), func(t *testing.T, v version) {
		l := newLink(t)
		l.txFlags = steadyRate
		old := slices.Concat(olderImage(), bytes.Repeat([]byte{0xff}, mib))
		device := testenv.LoopDevice(t, old)
		rx := l.deviceReceiver(device)
		updated(t, fromFile(l, v.content), rx, v)
		holds(t, device, slices.Concat(v.content, old[len(v.content):]))
	})
}

// The journal accounts for every byte, so no round makes the sender read the image.
func TestDeviceThatHasHadTheImageIsConfirmed(t *testing.T) {
	t.Parallel()
	file := write(t, t.TempDir(), "image", olderImage())
	device := testenv.LoopDevice(t, random("unrelated", olderSize))
	l := newLink(t)
	for _, again := range []bool{false, true} {
		rx := l.deviceReceiver(device)
		sent := l.send(file).SenderReport().Sent
		rx.Expect(0)
		holds(t, device, olderImage())
		if rx.Report().Unchanged != again || again && sent.First > 0 {
			t.Errorf("%d packets were sent, and the device is unchanged: %v", sent.First, rx.Report().Unchanged)
		}
	}
}

func TestUpdateWithAKeyThroughLoss(t *testing.T) {
	t.Parallel()
	v := laterVersions()["change"]
	key := harness.Key(t)
	l := newLink(t)
	l.txFlags = append([]string{"--key-file", key}, steadyRate...)
	write(t, l.out, "image", olderImage())
	rx := l.receiver("--once", "--overwrite", "--key-file", key, "--drop", "20%", "--seed", "1")
	sentAbout(t, fromFile(l, v.content), 2*v.fresh)
	rx.Expect(0)
	holds(t, filepath.Join(l.out, "image"), v.content)
}

func TestUnrelatedDeviceIsHardlyRead(t *testing.T) {
	t.Parallel()
	const size = 96 * mib
	image := make([]byte, size)
	copy(image, random("image", 2*mib))
	device := testenv.LoopDevice(t, random("unrelated", size))
	l := newLink(t)
	l.txFlags = steadyRate
	rx := l.deviceReceiver(device)
	before := sectorsRead(t, device)
	sentAbout(t, fromSparseFile(l, image), 2*mib)
	rx.Expect(0)
	if n := (sectorsRead(t, device) - before) * sector; n > size/2 {
		t.Errorf("%d bytes of the device's %d were read", n, size)
	}
	holds(t, device, image)
}

func TestScatteredChangesTakeSeveralRounds(t *testing.T) {
	t.Parallel()
	const (
		changes = payload.MaxWants * 3 / 2
		// Chunks are several times shorter than this, so no two changes share or join one.
		spacing = 160 << 10
		size    = changes * spacing
	)
	old := random("older", size)
	image := bytes.Clone(old)
	for i := range changes {
		image[i*spacing] ^= 1
	}
	l := newLink(t)
	l.txFlags = steadyRate
	write(t, l.out, "image", old)
	rx := l.receiver("--once", "--overwrite")
	sentAbout(t, fromFile(l, image), size/6)
	rx.Expect(0)
	holds(t, filepath.Join(l.out, "image"), image)
}

func TestTreeIsUpdated(t *testing.T) {
	const (
		files    = 40
		fileSize = 100_000
		first    = "part-00/file-0000.dat"
	)
	overwrite := []string{"--overwrite"}
	type edit struct {
		flags []string
		apply func(t *testing.T, tree string)
	}
	testenv.Each(t, map[string]edit{
		"same size and time": {overwrite, func(t *testing.T, tree string) {
			info, err := os.Stat(filepath.Join(tree, first))
			must(t, err)
			must(t, os.Chtimes(write(t, tree, first, random("other", fileSize)), time.Time{}, info.ModTime()))
		}},
		"insertion": {overwrite, func(t *testing.T, tree string) {
			write(t, tree, first, slices.Concat([]byte("x"), read(t, filepath.Join(tree, first))))
		}},
		"new file, without --overwrite": {nil, func(t *testing.T, tree string) {
			write(t, tree, "added", random("added", fileSize))
		}},
		"renamed file": {nil, func(t *testing.T, tree string) {
			must(t, os.Rename(filepath.Join(tree, "large"), filepath.Join(tree, "part-00", "renamed")))
		}},
		"renamed folder": {nil, func(t *testing.T, tree string) {
			must(t, os.Rename(filepath.Join(tree, "part-00"), filepath.Join(tree, "renamed")))
		}},
		"swapped names": {overwrite, func(t *testing.T, tree string) {
			small := read(t, filepath.Join(tree, first))
			write(t, tree, first, read(t, filepath.Join(tree, "large")))
			write(t, tree, "large", small)
		}},
	}, func(t *testing.T, e edit) {
		tree := folder(t, "tree", files, fileSize)
		write(t, tree, "large", random("large", 2*mib))
		write(t, tree, "empty", nil)
		untouched := write(t, tree, "untouched", mostlyZeros()[:2*mib])
		l := newLink(t)
		l.receiver(e.flags...)
		l.send(tree)
		untouched = filepath.Join(l.out, "tree", filepath.Base(untouched))
		before := inodes(t, untouched)

		e.apply(t, tree)
		l.txFlags = steadyRate
		sentAbout(t, l.sender(tree), fileSize)
		// Nothing is ever removed, and a folder that was there keeps a time of its own.
		got := contents(t, filepath.Join(l.out, "tree"))
		for path, want := range contents(t, tree) {
			if want[0] != 'd' && got[path] != want {
				t.Errorf("%q is %q, want %q", path, got[path], want)
			}
		}
		same(t, inodes(t, untouched), before)
		only(t, l.out, "tree")
	})
}

func TestUpdateNeedsOverwrite(t *testing.T) {
	versions := laterVersions()
	testenv.Each(t, map[string]string{"file": "image", "tree": "tree/image"}, func(t *testing.T, name string) {
		l := newLink(t)
		kept := write(t, l.out, name, olderImage())
		before := inodes(t, kept)
		l.receiver()
		for _, v := range []version{versions["change"], versions["insertion"]} {
			top := t.TempDir()
			write(t, top, name, v.content)
			if name != "image" {
				write(t, top, "tree/added", []byte("This much could be added."))
			}
			refused(t, l.sender(filepath.Join(top, firstName(name))), "--overwrite")
			same(t, inodes(t, kept), before)
			named(t, filepath.Dir(kept), "image")
		}
	})
}

// firstName returns the top-level name of a relative path.
func firstName(path string) string {
	for filepath.Dir(path) != "." {
		path = filepath.Dir(path)
	}
	return path
}

// stalledUpdate is an update of which the receiver has fetched half.
type stalledUpdate struct {
	*relay
	source, copied string // These are the paths to send, and of the older version.
	image          []byte
	tx, rx         *harness.Daemon
}

// updateGenerations is how many generations of a stalledUpdate are new.
const updateGenerations = 30

func stallUpdate(t *testing.T, name string) *stalledUpdate {
	u := &stalledUpdate{relay: newRelay(t), image: changed(olderImage(), mib, updateGenerations*generation)}
	top := t.TempDir()
	write(t, top, name, u.image)
	u.source = filepath.Join(top, firstName(name))
	u.copied = write(t, u.out, name, olderImage())
	u.rx = u.receiver("--once", "--overwrite")
	u.filterData(firstFull(updateGenerations / 2))
	u.tx = u.sender(u.source)
	// The unchanged start is copied, but for the chunk that the change begins in.
	want := mib + (updateGenerations/2-2)*generation
	harness.Eventually(t, "half of the update", func() bool { return journaled(t, u.out) >= want })
	return u
}

func TestInterruptedUpdateKeepsTheOldFileAndResumes(t *testing.T) {
	testenv.Each(t, crashes, func(t *testing.T, c crash) {
		name := "image"
		if c.tree {
			name = "tree/image"
		}
		u := stallUpdate(t, name)
		holds(t, u.copied, olderImage())
		u.rx = c.strike(u.relay, u.tx, u.rx, "--once", "--overwrite")
		holds(t, u.copied, olderImage())
		if c.sender {
			u.tx = u.sender(u.source)
			u.tx.Await("sending")
		}
		u.apply(nil)
		u.tx.Expect(0)
		u.rx.Expect(0)
		holds(t, u.copied, u.image)
		only(t, u.out, firstName(name))

		if c.sender {
			sentAbout(t, u.tx, updateGenerations/2*generation)
		}
		reports := u.rx.Reports(1)
		if held := reports[len(reports)-1].Saved.Held; held < olderSize-updateGenerations*generation {
			t.Errorf("only %d bytes were kept", held)
		}
	})
}

func TestOlderVersionThatChangesDuringAnUpdate(t *testing.T) {
	testenv.Each(t, map[string]func(t *testing.T, path string){
		"rewritten": func(t *testing.T, path string) { must(t, os.WriteFile(path, random("other", olderSize), 0)) },
		"cut short": func(t *testing.T, path string) { must(t, os.Truncate(path, mib)) },
		"removed":   func(t *testing.T, path string) { must(t, os.Remove(path)) },
	}, func(t *testing.T, change func(*testing.T, string)) {
		u := stallUpdate(t, "image")
		change(t, u.copied)
		u.apply(nil)
		u.tx.Expect(0)
		u.rx.Expect(0)
		holds(t, u.copied, u.image)
		only(t, u.out, "image")
	})
}

// The file is right when it is searched and hashed, so no copy is made of it.
func TestKeptFileThatChangesDuringAnUpdate(t *testing.T) {
	testenv.Each(t, map[string]func(path string) error{
		"removed":            os.Remove,
		"rewritten":          func(path string) error { return os.WriteFile(path, random("other", mib), 0) },
		"cut short":          func(path string) error { return os.Truncate(path, 1000) },
		"given another mode": func(path string) error { return os.Chmod(path, 0o600) },
	}, func(t *testing.T, change func(string) error) {
		content := random("a", mib)
		tree := filepath.Dir(write(t, t.TempDir(), "tree/a", content))
		write(t, tree, "b", random("b", 10*generation))
		r := newRelay(t)
		kept := write(t, r.out, "tree/a", content)
		r.receiver("--overwrite")
		tx := r.stall(5, tree)
		must(t, change(kept))
		r.apply(nil)
		tx.Expect(0)
		holds(t, kept, content)
	})
}
