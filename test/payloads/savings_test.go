//go:build linux

package payloads

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"syscall"
	"testing"

	"lukechampine.com/blake3"

	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/test/harness"
	"github.com/rlncast/rlncast/test/testenv"
)

const mib = 1 << 20

// steadyRate is slow enough that a busy receiver loses little, and that compressing saves time.
var steadyRate = []string{"--rate", "50mbit"}

// sentAbout checks that a sender has succeeded with little more on the wire than the bytes that were needed.
func sentAbout(t *testing.T, tx *harness.Daemon, needed int) {
	t.Helper()
	// A quarter covers headers and a few repairs. Announcements, an index and whole chunks take the rest.
	limit := uint64(needed + needed/4 + 200_000)
	tx.Expect(0)
	if sent := tx.SenderReport().Sent.Bytes; sent > limit {
		t.Errorf("%d bytes were sent where %d were needed, want at most %d", sent, needed, limit)
	}
}

// reportsBytes checks that a report gives the size and the digest of the original bytes.
func reportsBytes(t *testing.T, r report.Transfer, content []byte) {
	t.Helper()
	digest := blake3.Sum256(content)
	if !r.Complete || r.Bytes != uint64(len(content)) || r.Digest != hex.EncodeToString(digest[:]) {
		t.Errorf("want %d bytes with the digest %x, got %+v", len(content), digest, r)
	}
}

func holds(t *testing.T, path string, want []byte) {
	t.Helper()
	if !bytes.Equal(read(t, path), want) {
		t.Errorf("%s has other bytes than it should", path)
	}
}

// These describe mostlyZeros.
const (
	zerosImageSize = 12 * mib
	zerosImageData = 300_000
)

// mostlyZeros returns an image that starts and ends with zeros. Its data is not aligned to any block.
func mostlyZeros() []byte {
	image := make([]byte, zerosImageSize)
	for _, at := range []int{mib + 1, 3*mib - 777, 9*mib + 12_345} {
		copy(image[at:], random(fmt.Sprint(at), zerosImageData/3))
	}
	return image
}

// writeSparse is write for a file that has a hole in place of each block of zeros.
func writeSparse(t *testing.T, dir, name string, content []byte) string {
	t.Helper()
	const block = 4096
	path := write(t, dir, name, nil)
	f, err := os.OpenFile(path, os.O_WRONLY, 0)
	must(t, err)
	defer f.Close()
	must(t, f.Truncate(int64(len(content))))
	for at := 0; at < len(content); at += block {
		if b := content[at:min(at+block, len(content))]; bytes.Count(b, []byte{0}) < len(b) {
			_, err := f.WriteAt(b, int64(at))
			must(t, err)
		}
	}
	return path
}

// keepsHoles checks that a copy of mostlyZeros takes little more of the disk than its data.
func keepsHoles(t *testing.T, path string) {
	t.Helper()
	var st syscall.Stat_t
	must(t, syscall.Stat(path, &st))
	if st.Blocks*sector > 2*zerosImageData {
		t.Errorf("%s takes %d bytes of the disk for %d of data", path, st.Blocks*sector, zerosImageData)
	}
}

// imageSource starts a sender of some bytes, under the name "image".
type imageSource func(l *link, content []byte) *harness.Daemon

func fromFile(l *link, content []byte) *harness.Daemon {
	return l.sender(write(l.t, l.t.TempDir(), "image", content))
}

func fromSparseFile(l *link, content []byte) *harness.Daemon {
	return l.sender(writeSparse(l.t, l.t.TempDir(), "image", content))
}

func fromDevice(l *link, content []byte) *harness.Daemon {
	return l.sender("--name", "image", testenv.LoopDevice(l.t, content))
}

func fromPipe(l *link, content []byte) *harness.Daemon {
	tx := l.newSender("--receivers", "1", "--name", "image", "-")
	tx.Cmd.Stdin = bytes.NewReader(content)
	return tx.Start()
}

// imageDestination starts a receiver of mostlyZeros. It returns a check of the copy, for when that has exited.
type imageDestination func(l *link, image []byte) (rx *harness.Daemon, check func())

func intoFolder(l *link, image []byte) (*harness.Daemon, func()) {
	return l.receiver("--once"), func() {
		path := filepath.Join(l.out, "image")
		holds(l.t, path, image)
		keepsHoles(l.t, path)
	}
}

func intoUsedDevice(l *link, image []byte) (*harness.Daemon, func()) {
	old := bytes.Repeat([]byte{0xff}, len(image)+mib)
	device := testenv.LoopDevice(l.t, old)
	return l.deviceReceiver(device), func() { holds(l.t, device, slices.Concat(image, old[len(image):])) }
}

func intoStandardOutput(l *link, image []byte) (*harness.Daemon, func()) {
	rx := l.receiver("--out", "-")
	return rx, func() {
		if rx.Stdout() != string(image) {
			l.t.Error("standard output is not the image")
		}
	}
}

func TestZerosCostAlmostNothing(t *testing.T) {
	image := mostlyZeros()
	testenv.Each(t, map[string]imageSource{
		"holes":  fromSparseFile,
		"zeros":  fromFile,
		"device": fromDevice,
		"pipe":   fromPipe,
	}, func(t *testing.T, from imageSource) {
		for name, into := range map[string]imageDestination{
			"folder":          intoFolder,
			"device":          intoUsedDevice,
			"standard output": intoStandardOutput,
		} {
			t.Run(name, func(t *testing.T) {
				l := newLink(t)
				// Compression would hide zeros that are sent as data.
				l.txFlags = append([]string{"--compress", "off"}, steadyRate...)
				rx, check := into(l, image)
				tx := from(l, image)
				sentAbout(t, tx, zerosImageData)
				rx.Expect(0)
				check()

				for _, r := range []report.Transfer{tx.SenderReport().Transfer, rx.Report().Transfer} {
					reportsBytes(t, r, image)
					const zeros = zerosImageSize - zerosImageData
					if r.Saved.Total() != r.Saved.Zeros || r.Saved.Zeros > zeros || r.Saved.Zeros < zeros-zerosImageData {
						t.Errorf("the %s saved %+v of %d zeros", r.Role, r.Saved, zeros)
					}
				}
				tx.Await(`^Saved 11\.\d MiB of holes and zeros\.$`)
				rx.Await(`^Saved 11\.\d MiB of holes and zeros\.$`)
			})
		}
	})
}

func TestZerosInATreeStayHoles(t *testing.T) {
	t.Parallel()
	tree := folder(t, "tree", 5, 1000)
	writeSparse(t, tree, "holes", mostlyZeros())
	write(t, tree, "zeros", mostlyZeros())
	writeSparse(t, tree, "zeros only", make([]byte, 4*mib+1))
	l := newLink(t)
	l.txFlags = steadyRate
	l.receiver()
	sentAbout(t, l.sender(tree), 2*zerosImageData)
	arrived(t, l.out, tree)
	for _, name := range []string{"holes", "zeros", "zeros only"} {
		keepsHoles(t, filepath.Join(l.out, "tree", name))
	}
}

// prose returns text that any compressor takes to under a third of its size.
func prose(seed string, size int) []byte {
	dice := rand.New(noise(seed))
	var text []byte
	for len(text) < size {
		text = append(text, pick(dice, "generation ", "deadline ", "innovative ", "erasure ", "outage ", "overhead\n")...)
	}
	return text[:size]
}

func TestCompression(t *testing.T) {
	const size = 3 * mib
	text := prose("text", size)
	key := []string{"--key-file", harness.Key(t)}
	on := []string{"--compress", "on"}
	loss := []string{"--drop", "10%", "--seed", "1"}
	type setting struct {
		from       imageSource
		tx, rx     []string
		compressed bool
	}
	testenv.Each(t, map[string]setting{
		"by default":           {from: fromFile, compressed: true},
		"a pipe by default":    {from: fromPipe, compressed: true},
		"on":                   {from: fromFile, tx: on, compressed: true},
		"off":                  {from: fromFile, tx: []string{"--compress", "off"}},
		"with a key":           {from: fromFile, tx: key, rx: key, compressed: true},
		"with loss":            {from: fromFile, rx: loss, compressed: true},
		"a pipe with loss":     {from: fromPipe, rx: loss, compressed: true},
		"a pinned omega":       {from: fromFile, tx: plainForm},
		"on, and pinned omega": {from: fromFile, tx: slices.Concat(on, plainForm), compressed: true},
	}, func(t *testing.T, s setting) {
		l := newLink(t)
		rate := steadyRate
		if s.compressed {
			rate = []string{"--rate", "5mbit"} // Even on a busy machine, the compressor is several times faster.
		}
		// A busy sender may still leave its first block raw, and these generations make that a small part.
		l.txFlags = slices.Concat(rate, smallGenerations, s.tx)
		rx := l.receiver(append([]string{"--once"}, s.rx...)...)
		tx := s.from(l, text)
		tx.Expect(0)
		rx.Expect(0)
		holds(t, filepath.Join(l.out, "image"), text)

		sent := tx.SenderReport()
		if s.compressed && sent.Sent.Bytes > size/2 || !s.compressed && sent.Sent.Bytes < size {
			t.Errorf("%d bytes were sent for %d", sent.Sent.Bytes, size)
		}
		for d, r := range map[*harness.Daemon]report.Transfer{tx: sent.Transfer, rx: rx.Report().Transfer} {
			reportsBytes(t, r, text)
			said := d.Count(`^Saved .* MiB by compression\.$`) > 0
			if said != s.compressed || s.compressed != (r.Saved.Compression > size/2) {
				t.Errorf("%s saved %+v, and its summary says so: %v", d.Name, r.Saved, said)
			}
		}
	})
}

func TestRandomBytesGainNothingAndLoseNothing(t *testing.T) {
	t.Parallel()
	const size = 2 * mib
	l := newLink(t)
	l.txFlags = slices.Concat(steadyRate, smallGenerations, []string{"--compress", "on"})
	rx := l.receiver("--once")
	tx := fromFile(l, random("image", size))
	tx.Expect(0)
	r := rx.Report()
	reportsBytes(t, r.Transfer, random("image", size))
	if r.Saved.Total() > 0 || tx.Count("Saved") > 0 || r.Packets.Innovative > size/packetSize+2 {
		t.Errorf("%+v was saved, and %d packets were used", r.Saved, r.Packets.Innovative)
	}
}

func TestOneWayCompressesOnlyWhenAsked(t *testing.T) {
	const size = 2 * mib
	testenv.Each(t, map[string]bool{"auto": false, "on": true}, func(t *testing.T, compressed bool) {
		file := write(t, t.TempDir(), "image", slices.Concat(prose("a", size), make([]byte, mib)))
		l := newLink(t)
		l.txFlags = slices.Concat(steadyRate, smallGenerations, []string{"--compress", filepath.Base(t.Name())})
		// With no spare packets, no generation survives this loss in one pass.
		rx := l.receiver("--once", "--drop", "30%", "--seed", "1")
		tx := l.newSender("--one-way", "--omega", "0", "--passes", "4", file).Start()
		tx.Expect(0)
		rx.Expect(0)
		rx.Holds(file)
		reportsBytes(t, rx.Report().Transfer, read(t, file))
		if perPass := tx.SenderReport().Sent.Bytes / 4; compressed != (perPass < size/2) {
			t.Errorf("a pass took %d bytes", perPass)
		}
	})
}

func TestPackedGenerationsAreMeasured(t *testing.T) {
	t.Parallel()
	const loss = 0.1
	l := newLink(t)
	l.txFlags = slices.Concat([]string{"--rate", "10mbit", "--compress", "on"}, smallGenerations)
	rx := l.receiver("--once", "--drop", "10%", "--seed", "1")
	tx := fromFile(l, prose("text", 12*mib))
	tx.Expect(0)
	r := rx.Report()
	generations := r.Packets.Innovative / k // A short generation at the end is not measured.
	if r.Measured.Generations != generations || tx.SenderReport().Group.Generations != generations {
		t.Errorf("of %d generations, the receiver measured %d and the sender %d",
			generations, r.Measured.Generations, tx.SenderReport().Group.Generations)
	}
	// Over more than 900 packets, five standard errors of this loss are under 0.05.
	if r.Packets.Received < 900 || r.Measured.Loss < loss-0.05 || r.Measured.Loss > loss+0.05 {
		t.Errorf("the loss was measured as %v over %d packets", r.Measured.Loss, r.Packets.Received)
	}
}
