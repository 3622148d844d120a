package source

import (
	"os"

	"github.com/rlncast/rlncast/internal/files/disk"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/text/label"
)

// file is the body of one regular file.
type file struct {
	f     openFile
	stamp stamp
}

// fileInput returns the File that f holds. The caller sees to closing f.
func fileInput(files fileSystem, f openFile, name string, o Options) (*Input, error) {
	stat, err := f.Stat()
	if err != nil {
		return nil, unreadable(f.Name(), err)
	}
	if err := checkLength(f, stat.Size(), o.Labels); err != nil {
		return nil, err
	}

	meta := files.describe(f.Name(), stat)
	info := payload.Info{
		Kind:     payload.File,
		Name:     name,
		Size:     uint64(stat.Size()),
		Entries:  1,
		Holes:    uint64(meta.holes),
		Mode:     meta.mode.Perm(),
		ModTime:  meta.modified,
		Identity: identify([]byte(name), meta.stamp),
	}
	return &Input{info: info, body: file{f: f, stamp: meta.stamp}}, nil
}

// checkLength refuses a file that holds more than its size says, as those in /proc do.
func checkLength(f openFile, size int64, labels label.Set) error {
	if size >= 0 {
		if beyond, _ := f.ReadAt(make([]byte, 1), size); beyond == 0 {
			return nil
		}
	}
	return labels.Errorf("%q is growing, or has no fixed size: pipe it into {FromReader}", f.Name())
}

func (f file) read(b []byte, off int64) error { return f.stamp.read(f.f, b, off) }

func (f file) check(int) error { return f.stamp.verify(f.f) }

func (f file) nextData(off int64) int64 { return nextData(f.f, off, f.stamp.size) }

func (f file) fileEnd(int64) (int64, error) { return f.stamp.size, nil }

// nextData is disk.NextData for any openFile. Only the host's own files tell of holes.
func nextData(f openFile, off, size int64) int64 {
	if hostFile, ok := f.(*os.File); ok {
		return disk.NextData(hostFile, off, size)
	}
	return off
}
