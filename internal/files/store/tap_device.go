package store

import (
	"fmt"
	"os"

	"github.com/rlncast/rlncast/internal/proto/payload"
)

// sharing returns how a tap reads an image of that size back from the device.
func (d *blockDevice) sharing(tap payload.Tap, size int64) sharing {
	readable := func(n int64) (int64, error) {
		if n == size { // The rest of the last page will never come.
			return n, d.flush()
		}
		return d.flushBelow(n)
	}
	return sharing{tap: tap, open: d.openCopy, readable: readable}
}

// openCopy opens the device again, for reading. That handle does not keep others from using the device.
func (d *blockDevice) openCopy() (payload.Copy, error) {
	written, err := d.file.Stat()
	if err != nil {
		return nil, err
	}
	f, err := os.Open(d.file.Name())
	if err != nil {
		return nil, err
	}
	if opened, err := f.Stat(); err != nil || !os.SameFile(opened, written) {
		_ = f.Close()
		return nil, fmt.Errorf("%q no longer names the device that is being written", d.file.Name())
	}
	return f, nil
}
