package source

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"sync"
	"syscall"
	"time"

	"github.com/rlncast/rlncast/internal/files/disk"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/pkg/crc32c"
)

const (
	// deviceSample is how many bytes at each end of a device go into its identity.
	// Partition tables and most superblocks lie there.
	deviceSample = 1 << 20
	// maxChecksums keeps the checksums of a device within a few megabytes.
	maxChecksums = 1 << 18
	// imageMode lets only its owner read the image of a device.
	imageMode fs.FileMode = 0o600
)

// device is the body of a block device. No time stamp tells of a write to it,
// so a generation that is read again is compared with its first reading.
type device struct {
	f    *os.File
	size int64

	mu        sync.Mutex                // All forks share the checksums.
	checksums map[payload.Extent]uint32 // The key is what was read.
}

// mounted reports whether the block device at path is in use.
func mounted(path string) bool {
	f, err := os.OpenFile(path, os.O_RDONLY|disk.Exclusive, 0)
	if err == nil {
		_ = f.Close() // Nothing was done with it.
	}
	return errors.Is(err, syscall.EBUSY)
}

// deviceInput returns the File that the block device f holds. The caller sees to closing f.
func deviceInput(f *os.File, name string, o Options) (*Input, error) {
	size, err := f.Seek(0, io.SeekEnd)
	if err != nil || size == 0 {
		return nil, o.Labels.Errorf("%q is empty or does not tell its size: pipe it into {FromReader}", f.Name())
	}

	sample := min(size, deviceSample)
	ends := make([]byte, 2*sample)
	if err := readFull(f, ends[:sample], 0); err != nil {
		return nil, err
	}
	if err := readFull(f, ends[sample:], size-sample); err != nil {
		return nil, err
	}

	info := payload.Info{
		Kind:     payload.File,
		Name:     name,
		Size:     uint64(size),
		Entries:  1,
		Mode:     imageMode,
		ModTime:  time.Now(),
		Identity: identify(ends, stamp{size: size}),
	}
	return &Input{info: info, body: &device{f: f, size: size, checksums: map[payload.Extent]uint32{}}}, nil
}

func (d *device) read(b []byte, off int64) error {
	if err := readFull(d.f, b, off); err != nil {
		return err
	}
	extent := payload.Extent{Offset: off, Length: int64(len(b))}
	sum := crc32c.Checksum(b)

	d.mu.Lock()
	defer d.mu.Unlock()
	if first, ok := d.checksums[extent]; ok && first != sum {
		return changed(d.f.Name())
	}
	if len(d.checksums) < maxChecksums {
		d.checksums[extent] = sum
	}
	return nil
}

func (*device) check(int) error { return nil }

func (*device) nextData(off int64) int64 { return off }

func (d *device) fileEnd(int64) (int64, error) { return d.size, nil }
