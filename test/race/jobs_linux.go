package main

import (
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/rlncast/rlncast/internal/lab/lan"
	"github.com/rlncast/rlncast/internal/lab/sample"
	"github.com/rlncast/rlncast/pkg/units"
)

// The versions of a payload differ by this much, at this offset. In the image, that lies among its files.
const (
	changeOffset = 100 * units.MiB
	changeSize   = units.MiB
	insertedSize = units.KiB
	// changedFile is the file of the toolchain that differs between two versions of the folder.
	changedFile = "src/net/http/server.go"
)

// job is a payload as users have them, and what the receivers hold of it beforehand.
type job struct {
	name string
	// write makes the payload.
	write func(path string) error
	// age, if set, turns a copy of the payload into the older version that each receiver holds.
	age func(path string) error
}

// images are first transfers of a disk image, beside udpcast through zstd as imaging tools use it.
func images() []comparison {
	image := job{name: "an ext4 image of the Go toolchain", write: writeImage}
	tools := []tool{findingTheRate(rlncast("rlncast")), udpcastThroughZstd()}
	return []comparison{
		{scenario{link: 100 * units.Mbit, receivers: 2, job: image}, tools},
		{scenario{link: units.Gbit, receivers: 2, job: image}, tools},
	}
}

// updates are transfers to receivers that hold an older version, each after the full transfer that it replaces.
func updates() []comparison {
	random := func(path string) error { return sample.Write(path, int64(256*units.MiB), 0) }
	return atAGigabit(2,
		job{name: "the image, 1 MiB changed", write: writeImage, age: changeSome},
		job{name: "random bytes", write: random},
		job{name: "random bytes, 1 MiB changed", write: random, age: changeSome},
		job{name: "random bytes, 1 KiB inserted", write: random, age: removeSome},
		job{name: "the toolchain as a folder", write: writeFolder},
		job{name: "the folder, one file changed", write: writeFolder, age: changeOneFile})
}

// largeImages show how memory and time grow with an image, and with its update.
func largeImages() []comparison {
	return atAGigabit(1,
		job{name: "the image", write: writeImage},
		job{name: "the image, 1 MiB changed", write: writeImage, age: changeSome},
		job{name: "ten images in one", write: writeTenImages},
		job{name: "ten images in one, 1 MiB changed", write: writeTenImages, age: changeSome})
}

// atAGigabit has rlncast alone do each job.
func atAGigabit(receivers int, jobs ...job) (comparisons []comparison) {
	for _, j := range jobs {
		s := scenario{link: units.Gbit, receivers: receivers, job: j}
		comparisons = append(comparisons, comparison{s, []tool{findingTheRate(rlncast("rlncast"))}})
	}
	return comparisons
}

// findingTheRate returns a tool whose sender is not told the link's rate.
func findingTheRate(t tool) tool {
	told := t.sender
	t.sender = func(s scenario, l *lan.LAN, file string) []string {
		s.link = 0
		return told(s, l, file)
	}
	return t
}

// udpcastThroughZstd compresses at zstd's fastest usual level, and writes a sparse file.
func udpcastThroughZstd() tool {
	return tool{
		name: "udpcast, zstd -1",
		sender: func(s scenario, _ *lan.LAN, file string) []string {
			const script = `zstd -1 -c "$1" | udp-sender --interface "$2" --min-receivers "$3" --full-duplex --nokbd`
			return []string{"sh", "-c", script, "sh", file, lan.Link, fmt.Sprint(s.receivers)}
		},
		receiver: func(_ int, _ *lan.Host, dir string) []string {
			const script = `udp-receiver --interface "$2" --rcvbuf "$3" --exit-wait 0 --nokbd | zstd -d --sparse -o "$1"`
			return []string{"sh", "-c", script, "sh", filepath.Join(dir, fileName), lan.Link, socketBuffer}
		},
	}
}

// command runs a program, and returns its output without the final line end.
func command(name string, args ...string) (string, error) {
	output, err := exec.Command(name, args...).CombinedOutput()
	if err != nil {
		return "", fmt.Errorf("%s: %w: %s", name, err, output)
	}
	return strings.TrimSpace(string(output)), nil
}

// copyAll copies a file or a folder with its holes, times and modes.
func copyAll(from, to string) error {
	_, err := command("cp", "--archive", "--sparse=auto", from, to)
	return err
}

func writeFolder(path string) error {
	toolchain, err := command("go", "env", "GOROOT")
	if err != nil {
		return err
	}
	return copyAll(toolchain+"/.", path)
}

func writeImage(path string) error {
	toolchain, err := command("go", "env", "GOROOT")
	if err != nil {
		return err
	}
	_, err = command("mke2fs", "-q", "-t", "ext4", "-d", toolchain+"/.", path, "1G")
	return err
}

// writeTenImages makes an image of 10 GiB with ten times the data, as a disk with ten partitions would be.
func writeTenImages(path string) error {
	const images = 10
	one := path + ".part"
	defer os.Remove(one)
	if err := writeImage(one); err != nil {
		return err
	}
	for i := range images {
		seek := fmt.Sprintf("seek=%dG", i)
		if _, err := command("dd", "if="+one, "of="+path, "bs=64K", seek, "oflag=seek_bytes", "conv=sparse"); err != nil {
			return err
		}
	}
	return nil
}

func changeSome(path string) error {
	f, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	_, err = f.WriteAt(sample.Bytes(1, int(changeSize)), int64(changeOffset))
	return errors.Join(err, f.Close())
}

// removeSome makes the version from before an insertion.
func removeSome(path string) error {
	f, err := os.OpenFile(path, os.O_RDWR, 0)
	if err != nil {
		return err
	}
	defer f.Close()

	// The file is never held in memory, since that would count towards the peak of each program started later.
	rest := io.NewSectionReader(f, int64(changeOffset+insertedSize), math.MaxInt64/2)
	moved, err := io.Copy(io.NewOffsetWriter(f, int64(changeOffset)), rest)
	if err != nil {
		return err
	}
	return f.Truncate(int64(changeOffset) + moved)
}

func changeOneFile(path string) error {
	return os.WriteFile(filepath.Join(path, changedFile), []byte("package http\n"), 0o600)
}
