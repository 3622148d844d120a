//go:build linux

package payloads

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/rlncast/rlncast/test/harness"
	"github.com/rlncast/rlncast/test/testenv"
)

// deviceReceiver starts rlnc-rx --device, with its journal under the link's folder.
func (l *link) deviceReceiver(device string) *harness.Daemon {
	l.t.Helper()
	return listening(l.newReceiver("--device", device).WithCache(l.out))
}

func TestDeviceToFile(t *testing.T) {
	t.Parallel()
	image := random("disk", 4<<20+512)
	source := testenv.LoopDevice(t, image)
	l := newLink(t)
	l.receiver()
	l.send(source)
	if !bytes.Equal(read(t, filepath.Join(l.out, filepath.Base(source))), image) {
		t.Error("the file is not the device's content")
	}
}

func TestDeviceToLargerDevice(t *testing.T) {
	t.Parallel()
	image := random("disk", 4<<20+512)
	old := random("old", 5<<20)
	source := testenv.LoopDevice(t, image)
	target := testenv.LoopDevice(t, old)
	l := newLink(t)
	rx := l.deviceReceiver(target)
	l.send(source)
	rx.Expect(0)
	if !bytes.Equal(read(t, target), append(image, old[len(image):]...)) {
		t.Error("the device is not the image, followed by what it held before")
	}
}

func TestDeviceThatIsTooSmallIsUntouched(t *testing.T) {
	t.Parallel()
	old := random("old", 1<<20)
	target := testenv.LoopDevice(t, old)
	l := newLink(t)
	rx := l.deviceReceiver(target)
	refused(t, l.sender(harness.File(t, "image", 1<<20+1)), "device")
	rx.Expect(1)
	if !bytes.Equal(read(t, target), old) {
		t.Error("the device was written")
	}
}

func TestDeviceIsWrittenOnlyIfTheReceiverNamesIt(t *testing.T) {
	t.Parallel()
	old := random("old", 1<<20)
	target := testenv.LoopDevice(t, old)
	l := newLink(t)
	var st unix.Stat_t
	must(t, unix.Stat(target, &st))
	must(t, unix.Mknod(filepath.Join(l.out, "sda"), unix.S_IFBLK|0o600, int(st.Rdev)))
	must(t, os.Symlink(target, filepath.Join(l.out, "sdb")))
	l.receiver("--overwrite")
	refused(t, l.sender(harness.File(t, "sda", 1<<20)), "special file")
	l.send(harness.File(t, "sdb", 1<<20)) // The file replaces the symbolic link.
	if !bytes.Equal(read(t, target), old) {
		t.Error("the device was written")
	}
}

func TestLargeImageInBoundedMemory(t *testing.T) {
	t.Parallel()
	image := write(t, t.TempDir(), "sparse.img", random("boot", 1<<20))
	must(t, os.Truncate(image, large))
	l := newLink(t)
	rx := l.receiver("--once", "--drop", "5%", "--seed", "1")
	tx := l.sender(image)
	boundMemory(t, tx, rx)
	tx.Expect(0)
	rx.Expect(0)
	rx.Holds(image)
}

func TestEmptyStreamRestoresNoDevice(t *testing.T) {
	t.Parallel()
	l := newLink(t)
	rx := l.deviceReceiver(testenv.LoopDevice(t, random("old", 1<<20)))
	refused(t, l.sender("-"), "the stream was empty")
	rx.Expect(1)
	if rx.Report().Complete || rx.Count("verified") > 0 {
		t.Error("the receiver reports a restored disk")
	}
}

// sectorsRead returns the third figure of a device's statistics, as Linux's block/stat.rst lists them.
func sectorsRead(t *testing.T, device string) (sectors int) {
	var requests, merged int
	_, err := fmt.Sscan(string(read(t, "/sys/block/"+filepath.Base(device)+"/stat")), &requests, &merged, &sectors)
	must(t, err)
	return sectors
}

func TestWritingADeviceReadsNothing(t *testing.T) {
	const size = 16 << 20
	image := random("image", size)
	file := []string{"--mtu", "1280", "--k", "100", write(t, t.TempDir(), "image", image)}
	// With feedback, a packed file is first compared with the device. See TestUnrelatedDeviceIsHardlyRead.
	testenv.Each(t, map[string][]string{
		"a pipe":                  {"--receivers", "1", "-"},
		"packets of another size": slices.Concat(file, plainForm, []string{"--receivers", "1"}),
		"the packed form":         slices.Concat(file, []string{"--one-way", "--compress", "on", "--passes", "0"}),
	}, func(t *testing.T, args []string) {
		target := testenv.LoopDevice(t, random("old", size))
		l := newLink(t)
		// Where udev runs, it reads a device that was closed after writing, unless the device is locked.
		lock, err := os.Open(target)
		must(t, err)
		defer lock.Close()
		must(t, unix.Flock(int(lock.Fd()), unix.LOCK_EX))

		rx := listening(l.newReceiver("--device", target, "--drop", "10%"))
		before := sectorsRead(t, target)
		tx := l.newSender(args...)
		tx.Cmd.Stdin = bytes.NewReader(image)
		tx.Start()
		rx.Expect(0)
		if !slices.Contains(args, "--one-way") {
			tx.Expect(0)
		}
		if n := sectorsRead(t, target) - before; n > 0 {
			t.Errorf("the kernel read %d sectors of the device", n)
		}

		// With the cache emptied, the test's own reading shows that the kernel is counting.
		must(t, unix.IoctlSetInt(int(lock.Fd()), unix.BLKFLSBUF, 0))
		if !bytes.Equal(read(t, target), image) {
			t.Error("the device is not the image")
		}
		if sectorsRead(t, target) == before {
			t.Error("the kernel does not count the sectors that are read")
		}
	})
}
