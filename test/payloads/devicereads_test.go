//go:build linux

package payloads

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/rlncast/rlncast/test/testenv"
)

// sectorsRead returns the third figure of a device's statistics, as Linux's block/stat.rst lists them.
func sectorsRead(t *testing.T, device string) (sectors int) {
	var requests, merged int
	_, err := fmt.Sscan(string(read(t, "/sys/block/"+filepath.Base(device)+"/stat")), &requests, &merged, &sectors)
	must(t, err)
	return sectors
}

// refaults returns how many evicted pages the machine has had to bring back into its cache.
// It is not pgsteal, because that leaves out what is evicted on advice, as by DAMON.
func refaults(t *testing.T) (total int) {
	for line := range strings.Lines(string(read(t, "/proc/vmstat"))) {
		var name string
		var count int
		_, err := fmt.Sscan(line, &name, &count)
		must(t, err)
		if strings.HasPrefix(name, "workingset_refault") {
			total += count
		}
	}
	return total
}

// sectorsReadBy returns how much the kernel reads of a device during a transfer. A receiver hashes
// what came out of order from the cache, and that is read again if the machine has evicted it
// meanwhile. Only a run that has read something and has met a refault is repeated.
func sectorsReadBy(t *testing.T, transfer func() (sectors int)) (sectors int) {
	const maxRuns = 5
	for range maxRuns {
		before := refaults(t)
		sectors = transfer()
		if sectors == 0 || refaults(t) == before {
			break
		}
		t.Logf("the kernel read %d sectors, but had evicted pages", sectors)
	}
	return sectors
}

func TestWritingADeviceReadsNothing(t *testing.T) {
	image := random("image", 16<<20)
	file := []string{"--mtu", "1280", "--k", "100", write(t, t.TempDir(), "image", image)}
	// With feedback, a packed file is first compared with the device. See TestUnrelatedDeviceIsHardlyRead.
	testenv.Each(t, map[string][]string{
		"a pipe":                  {"--receivers", "1", "-"},
		"packets of another size": slices.Concat(file, plainForm, []string{"--receivers", "1"}),
		"the packed form":         slices.Concat(file, []string{"--one-way", "--compress", "on", "--passes", "0"}),
	}, func(t *testing.T, args []string) {
		if n := sectorsReadBy(t, func() int { return writeNewDevice(t, image, args) }); n > 0 {
			t.Errorf("the kernel read %d sectors of the device", n)
		}
	})
}

// writeNewDevice sends an image to a new device, and returns how many sectors the kernel has read of that.
func writeNewDevice(t *testing.T, image []byte, senderArgs []string) (sectors int) {
	target := testenv.LoopDevice(t, random("old", len(image)))
	l := newLink(t)
	// Where udev runs, it reads a device that was closed after writing, unless the device is locked.
	lock, err := os.Open(target)
	must(t, err)
	defer lock.Close()
	must(t, unix.Flock(int(lock.Fd()), unix.LOCK_EX))

	rx := listening(l.newReceiver("--device", target, "--drop", "10%"))
	before := sectorsRead(t, target)
	tx := l.newSender(senderArgs...)
	tx.Cmd.Stdin = bytes.NewReader(image)
	tx.Start()
	rx.Expect(0)
	if !slices.Contains(senderArgs, "--one-way") {
		tx.Expect(0)
	}
	after := sectorsRead(t, target)

	// With the cache emptied, the test's own reading shows that the kernel is counting.
	must(t, unix.IoctlSetInt(int(lock.Fd()), unix.BLKFLSBUF, 0))
	if !bytes.Equal(read(t, target), image) {
		t.Error("the device is not the image")
	}
	if sectorsRead(t, target) == after {
		t.Error("the kernel does not count the sectors that are read")
	}
	return after - before
}
