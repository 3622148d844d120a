package source

import (
	"cmp"
	"errors"
	"io"
	"io/fs"
	"path"
	"slices"
	"time"
)

// unsetZipTime is how archive/zip reads an entry that was written without a
// time: as day 0 of month 0 of 1980.
var unsetZipTime = time.Date(1980, 0, 0, 0, 0, 0, 0, time.UTC)

// ioFS is the fileSystem of an fs.FS. It never gives a path to the operating system.
type ioFS struct {
	fsys    fs.FS
	cursors cursors
	// opened stands in for the modification times that are missing.
	opened time.Time
	// undated says that describe has met a regular file without a modification time.
	undated bool
	// largest is the largest regular file that describe has met, and largestSize its size.
	largest     string
	largestSize int64
}

func newIOFS(fsys fs.FS) *ioFS {
	return &ioFS{fsys: fsys, cursors: cursors{fsys: fsys}, opened: time.Now()}
}

func (f *ioFS) stat(name string) (fs.FileInfo, error) { return fs.Stat(f.fsys, name) }

func (f *ioFS) readDir(name string) ([]fs.DirEntry, error) {
	entries, err := fs.ReadDir(f.fsys, name)
	// Receivers refuse a manifest that is out of order, so this does not rely on a ReadDirFS to sort.
	byName := func(a, b fs.DirEntry) int { return cmp.Compare(a.Name(), b.Name()) }
	return slices.SortedFunc(slices.Values(entries), byName), err
}

func (f *ioFS) readLink(name string) (string, error) {
	target, err := fs.ReadLink(f.fsys, name)
	if errors.Is(err, fs.ErrInvalid) {
		// This is the answer for a file system that is no fs.ReadLinkFS, also through fs.Sub.
		return "", errNoLinks
	}
	return target, err
}

func (*ioFS) join(dir, name string) string { return path.Join(dir, name) }

func (*ioFS) base(name string) (string, error) { return path.Base(name), nil }

// describe leaves inodes and change times out of the stamp. An os.DirFS has
// them, but nothing says whether its volume keeps them steady.
func (f *ioFS) describe(name string, info fs.FileInfo) metadata {
	if info.Mode().IsRegular() && info.Size() > f.largestSize {
		f.largest = name
		f.largestSize = info.Size()
	}
	m := metadata{
		mode:     usableMode(info.Mode()),
		modified: info.ModTime(),
		stamp:    stamp{size: info.Size(), modified: info.ModTime().UnixNano()},
	}
	if m.modified.IsZero() || m.modified.Equal(unsetZipTime) {
		m.modified = f.opened
		f.undated = f.undated || info.Mode().IsRegular()
	}
	return m
}

// usableMode returns the mode with which an entry of an fs.FS is sent. Many make
// their modes up: fstest.MapFS may give 0, embed.FS gives 0444 and 0555, and
// archive/zip often gives 0666.
func usableMode(mode fs.FileMode) fs.FileMode {
	const (
		ownerReadWrite fs.FileMode = 0o600
		ownerAll       fs.FileMode = 0o700
	)
	perm := withoutWorldWrite(mode.Perm())
	if mode.IsDir() {
		return mode.Type() | cmp.Or(perm, defaultFolderMode) | ownerAll
	}
	return mode.Type() | cmp.Or(perm, defaultFileMode) | ownerReadWrite
}

// open reads a file at any offset in the cheapest way that the file offers.
func (f *ioFS) open(name string) (openFile, error) {
	file, err := f.fsys.Open(name)
	if err != nil {
		return nil, err
	}
	switch r := file.(type) {
	case io.ReaderAt:
		return randomAccessFile{File: file, ReaderAt: r, name: name}, nil
	case io.ReadSeeker:
		return randomAccessFile{File: file, ReaderAt: seekingReader{r}, name: name}, nil
	}

	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	return sequentialFile{cursors: &f.cursors, name: name, size: info.Size()}, nil
}

// seekable reports whether the files can be read at any offset. The largest stands for all.
func (f *ioFS) seekable() bool {
	if f.largest == "" {
		return true
	}
	file, err := f.open(f.largest)
	if err != nil {
		return false
	}
	defer file.Close()
	_, sequential := file.(sequentialFile)
	return !sequential
}

// randomAccessFile is the openFile of an fs.File that can be read at any offset.
type randomAccessFile struct {
	fs.File
	io.ReaderAt
	name string
}

func (f randomAccessFile) Name() string { return f.name }

// seekingReader gives ReadAt to a file that can seek. One goroutine uses it.
type seekingReader struct{ file io.ReadSeeker }

func (r seekingReader) ReadAt(b []byte, off int64) (int, error) {
	if _, err := r.file.Seek(off, io.SeekStart); err != nil {
		return 0, err
	}
	return fill(r.file, b)
}
