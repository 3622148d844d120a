package source

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"time"
)

// fileSystem is where a File or Tree is read from: the host's own file systems,
// or an fs.FS. The host's cannot be an fs.FS too, since its paths may be
// absolute, hold "..", or not be UTF-8.
type fileSystem interface {
	// stat follows links.
	stat(path string) (fs.FileInfo, error)
	// readDir returns a folder's entries, sorted by name.
	readDir(path string) ([]fs.DirEntry, error)
	// readLink fails with errNoLinks if the file system cannot tell where links lead.
	readLink(path string) (string, error)
	open(path string) (openFile, error)
	// describe returns what is sent and remembered of the file that info describes.
	describe(path string, info fs.FileInfo) metadata

	// join returns the path of an entry of a folder.
	join(dir, name string) string
	// base returns the name of what a path leads to.
	base(path string) (string, error)
}

var errNoLinks = errors.New("the file system cannot read links")

// openFile is the part of *os.File that reading a payload needs.
type openFile interface {
	io.ReaderAt
	io.Closer
	Stat() (fs.FileInfo, error)
	// Name returns the path that the file was opened by.
	Name() string
}

// metadata describes a file, without what its file system has made up.
type metadata struct {
	mode     fs.FileMode // It has only the type and the permission bits.
	modified time.Time
	stamp    stamp
	holes    int64 // About this many of a regular file's bytes take no room.
}

// withoutWorldWrite is for a mode that a file system has made up. Nobody chose
// to let every user of every receiver change such a file.
func withoutWorldWrite(mode fs.FileMode) fs.FileMode {
	// These are the bits that the usual umask, 022, clears.
	const (
		groupWrite  fs.FileMode = 0o020
		othersWrite fs.FileMode = 0o002
	)
	if mode&othersWrite == 0 {
		return mode
	}
	return mode &^ (groupWrite | othersWrite)
}

func unreadable(path string, err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	return fmt.Errorf("cannot read %q: %w", path, err)
}
