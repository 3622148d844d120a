package store

import (
	"errors"
	"io/fs"
	"os"
	"path"
	"strings"

	"github.com/rlncast/rlncast/internal/files/disk"
	"github.com/rlncast/rlncast/internal/files/manifest"
)

var errReplaced = errors.New("something else has taken its place")

// entryOpener opens the files of a list for reading, long after their places were inspected.
// Unlike a fileSet it therefore checks each step of a path, and follows no link.
type entryOpener struct {
	root *os.Root
	base string // The entries are below this path within root.
	list manifest.List

	dir      *os.Root // It is the folder of the last file, or nil. Neighbours in a list share it.
	dirEntry int32
}

// newEntryOpener takes a handle of its own on root.
func newEntryOpener(root *os.Root, base string, list manifest.List) (*entryOpener, error) {
	own, err := root.OpenRoot(".")
	if err != nil {
		return nil, err
	}
	return &entryOpener{root: own, base: base, list: list}, nil
}

// open returns the file of entry i, which the caller closes.
func (o *entryOpener) open(i int) (*os.File, error) {
	e := o.list[i]
	if o.dir == nil || o.dirEntry != e.Parent {
		if err := o.enter(e.Parent); err != nil {
			return nil, err
		}
	}
	named, err := o.dir.Lstat(e.Name)
	if err != nil {
		return nil, err
	}
	if !named.Mode().IsRegular() {
		return nil, errReplaced
	}
	f, err := o.dir.OpenFile(e.Name, os.O_RDONLY|disk.NoWait, 0)
	if err != nil {
		return nil, err
	}
	if opened, err := f.Stat(); err != nil || !os.SameFile(opened, named) {
		_ = f.Close()
		return nil, errReplaced
	}
	return f, nil
}

// enter makes a folder of the list the open one.
func (o *entryOpener) enter(folder int32) error {
	o.closeDir()
	dir := o.root
	for name := range strings.SplitSeq(path.Join(o.base, o.list.Path(int(folder))), "/") {
		inner, err := openRealFolder(dir, name)
		if dir != o.root {
			_ = dir.Close()
		}
		if err != nil {
			return err
		}
		dir = inner
	}
	o.dir = dir
	o.dirEntry = folder
	return nil
}

// openRealFolder opens a folder within parent, unless the name is that of a link.
func openRealFolder(parent *os.Root, name string) (*os.Root, error) {
	named, err := parent.Lstat(name)
	if err != nil {
		return nil, err
	}
	if named.Mode().Type() != fs.ModeDir {
		return nil, errReplaced
	}
	dir, err := parent.OpenRoot(name)
	if err != nil {
		return nil, err
	}
	if opened, err := dir.Stat("."); err != nil || !os.SameFile(opened, named) {
		_ = dir.Close()
		return nil, errReplaced
	}
	return dir, nil
}

func (o *entryOpener) closeDir() {
	if o.dir != nil {
		_ = o.dir.Close()
		o.dir = nil
	}
}

// close may be called more than once, and on a nil entryOpener.
func (o *entryOpener) close() {
	if o != nil {
		o.closeDir()
		_ = o.root.Close()
	}
}
