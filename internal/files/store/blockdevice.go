package store

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"syscall"

	"github.com/rlncast/rlncast/internal/files/disk"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/sys/failure"
	"github.com/rlncast/rlncast/internal/text/label"
)

// blockDevice is an open block device, which is written in whole pages.
type blockDevice struct {
	*pageAligner
	file *os.File
	size int64
}

// checkDeviceSupport refuses systems whose disks cannot be sized, or written
// at any offset, as files can.
func checkDeviceSupport(labels label.Set, system string) error {
	if system == "linux" {
		return nil
	}
	return refused(labels.Errorf("{ToDevice} works only on Linux: " +
		"receive the image with {ToFolder}, then write it with the system's own disk tool"))
}

// openBlockDevice opens a device that is not mounted, and keeps it from being mounted until it is closed.
func openBlockDevice(labels label.Set, path string) (*blockDevice, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, errCannotOpenDevice(path, err)
	}
	if info.Mode().Type() != fs.ModeDevice {
		return nil, refused(labels.Errorf("%q is not a block device: to receive a file, use {ToFolder}", path))
	}
	f, err := os.OpenFile(path, os.O_RDWR|disk.Exclusive, 0)
	if err != nil {
		return nil, errCannotOpenDevice(path, err)
	}

	size, err := f.Seek(0, io.SeekEnd)
	if err != nil || size == 0 {
		_ = f.Close()
		return nil, refused(labels.Errorf(
			"the device %q is empty or does not tell its size: use {ToWriter} and dd", path))
	}
	return &blockDevice{
		pageAligner: newPageAligner(&writebackFile{File: f}),
		file:        f,
		size:        size,
	}, nil
}

func errCannotOpenDevice(path string, cause error) error {
	if errors.Is(cause, syscall.EBUSY) {
		return failure.Mark(fmt.Errorf("the device %q is in use: unmount it", path), syscall.EBUSY, failure.ErrRefused)
	}
	return refused(fmt.Errorf("cannot open the device %q: %w", path, withoutPaths(cause)))
}

// minDiscard is the shortest run of zeros that a device is asked to clear by itself.
// Each such request waits for the device, whereas writes are gathered in memory.
const minDiscard = 1 << 20

// zero leaves no old byte in the run. The device clears the whole pages by itself if it can.
func (d *blockDevice) zero(run payload.Extent) error {
	from := (run.Offset + d.pageSize - 1) / d.pageSize * d.pageSize
	pages := payload.Between(from, run.End()/d.pageSize*d.pageSize)
	discardable := pages.Length >= minDiscard && pages.End() <= d.size
	if !discardable || !disk.Discard(d.file, pages.Offset, pages.Length) {
		return writeZeros(d, run)
	}
	if err := writeZeros(d, payload.Between(run.Offset, pages.Offset)); err != nil {
		return err
	}
	return writeZeros(d, run.From(pages.End()))
}

// sync makes the first n bytes durable. It calls progress as disk.Sync does.
func (d *blockDevice) sync(n int64, progress func() error) error {
	if err := d.flush(); err != nil {
		return err
	}
	return disk.Sync(d.file, n, progress)
}

// close ignores errors: a transfer that succeeded has synced the device.
func (d *blockDevice) close() {
	_ = d.flush() // After a failure this saves what it can for a later run.
	_ = d.file.Close()
}
