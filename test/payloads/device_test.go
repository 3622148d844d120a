//go:build linux

package payloads

import (
	"bytes"
	"os"
	"path/filepath"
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
