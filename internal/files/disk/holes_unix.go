//go:build linux || darwin

package disk

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

// NextData returns the first offset from off on that is not in a hole of f, which
// has size bytes. Where the file system does not tell, that is off. It moves f's position.
func NextData(f *os.File, off, size int64) int64 {
	next, err := f.Seek(off, unix.SEEK_DATA)
	switch {
	case errors.Is(err, unix.ENXIO):
		return size // Only a hole follows.
	case err != nil:
		return off
	}
	return min(max(next, off), size)
}
