package store

import (
	"io"

	"github.com/rlncast/rlncast/internal/files/disk"
	"github.com/rlncast/rlncast/internal/files/zeros"
	"github.com/rlncast/rlncast/internal/proto/payload"
)

// storage holds a payload's bytes at their offsets.
type storage interface {
	io.ReaderAt
	io.WriterAt
}

// target is the storage that a transfer writes to.
type target interface {
	storage
	// zero makes a run of bytes read as zeros, whatever was there.
	zero(payload.Extent) error
}

// writeZeros is the way to zero a run where the system has no shorter one.
func writeZeros(to io.WriterAt, run payload.Extent) error {
	off := run.Offset
	for b := range zeros.Blocks(run.Length) {
		if _, err := to.WriteAt(b, off); err != nil {
			return err
		}
		off += int64(len(b))
	}
	return nil
}

// sparseFile is a target in which pages of zeros become holes, if its file system has them.
type sparseFile struct{ writebackFile }

// WriteAt implements io.WriterAt.
func (f *sparseFile) WriteAt(b []byte, off int64) (int, error) {
	for done := 0; done < len(b); {
		at := off + int64(done)
		n, zero := zeros.FirstRun(b[done:], at)
		var err error
		if zero {
			err = f.zero(payload.Extent{Offset: at, Length: int64(n)})
		} else {
			_, err = f.writebackFile.WriteAt(b[done:done+n], at)
		}
		if err != nil {
			return done, err
		}
		done += n
	}
	return len(b), nil
}

// zero clears what lies within the file, since an earlier run may have left other bytes there.
func (f *sparseFile) zero(run payload.Extent) error {
	size, err := f.Seek(0, io.SeekEnd)
	if err != nil {
		return err
	}
	inside := run.Within(payload.Between(0, size))
	if !inside.Empty() && !disk.Discard(f.File, inside.Offset, inside.Length) {
		if err := f.overwriteData(inside); err != nil {
			return err
		}
	}
	if run.End() > size {
		return f.Truncate(run.End())
	}
	return nil
}

// overwriteData writes zeros over a run, from its first byte that is not in a hole.
func (f *sparseFile) overwriteData(run payload.Extent) error {
	return writeZeros(&f.writebackFile, run.From(disk.NextData(f.File, run.Offset, run.End())))
}
