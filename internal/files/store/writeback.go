package store

import (
	"os"

	"github.com/rlncast/rlncast/internal/files/disk"
)

// Writing back starts early, to leave the final sync little to do. Each start
// is a system call, so it waits until there is enough to write.
const (
	writebackInterval = 4 << 20   // Writing back starts after every so many bytes.
	writebackOnClose  = 256 << 10 // It also starts when a file of at least this size is closed.
)

// writebackFile is a file that will be synced, and so is written back as it fills.
type writebackFile struct {
	*os.File
	temporary bool // The file will not be synced after all.
	dirty     int  // This many bytes were written since writing back last started.
}

// WriteAt implements io.WriterAt.
func (f *writebackFile) WriteAt(b []byte, off int64) (int, error) {
	n, err := f.File.WriteAt(b, off)
	f.dirty += n
	if f.dirty >= writebackInterval && !f.temporary {
		disk.StartWriteback(f.File)
		f.dirty = 0
	}
	return n, err
}
