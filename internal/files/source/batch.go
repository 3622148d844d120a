package source

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/rlncast/rlncast/internal/files/manifest"
	"github.com/rlncast/rlncast/pkg/wire"
)

// Version tells one state of a file from every other. Changed and Inode are 0
// where the file system does not keep them.
type Version struct {
	Size     int64
	Modified int64 // This is the mtime, in nanoseconds since 1970.
	Changed  int64 // This is the ctime, in the same unit.
	Inode    uint64
}

func (s stamp) version() Version {
	return Version{Size: s.size, Modified: s.modified, Changed: s.changed, Inode: s.inode}
}

// Member is one version of a regular file within a Folder.
type Member struct {
	Path string // It leads from the folder to the file, with slashes.
	Version
}

// Folder is a folder of the host, whose files are sent in batches. One goroutine uses it.
type Folder struct {
	dir  string
	host *hostFS
}

// NewFolder returns the Folder at an absolute path.
func NewFolder(dir string) *Folder { return &Folder{dir: dir, host: newHostFS()} }

// Locate turns a path within the folder into the host's path.
func (f *Folder) Locate(path string) string { return filepath.Join(f.dir, filepath.FromSlash(path)) }

// Member returns the file at a path within the folder, which info describes.
func (f *Folder) Member(path string, info fs.FileInfo) Member {
	return Member{Path: path, Version: f.host.describe(f.Locate(path), info).stamp.version()}
}

// OpenBatch returns the payload that brings each member to the same path in a
// receiver's folder: a Tree of just those files and the folders above them, or a
// File. It fails with failure.ErrSourceChanged if a file is not the member's version.
func (f *Folder) OpenBatch(members []Member, batch wire.Batch, o Options) (in *Input, err error) {
	if o, err = o.checked(len(members)); err != nil {
		return nil, err
	}
	if len(members) == 1 && !strings.Contains(members[0].Path, "/") {
		in, err = f.openFile(members[0], o)
	} else {
		in, err = f.openTree(members, o)
	}
	if err != nil {
		return nil, err
	}
	in.info.Batch = batch
	return in, nil
}

func (f *Folder) openFile(m Member, o Options) (*Input, error) {
	path := f.Locate(m.Path)
	opened, err := f.host.open(path)
	if err != nil {
		return nil, lookupError(path, err)
	}
	in, err := fileInput(f.host, opened, m.Path, o)
	if err == nil && in.body.(file).stamp.version() != m.Version {
		err = changed(path)
	}
	if err != nil {
		return nil, errors.Join(err, opened.Close())
	}
	in.closers = append(in.closers, opened)
	return in, nil
}

// SortMembers puts members in the order of a manifest, in which a folder's files come together.
func SortMembers(members []Member) {
	slices.SortFunc(members, func(a, b Member) int {
		// No name has a NUL, so with that between the names a shorter one sorts first.
		return strings.Compare(strings.ReplaceAll(a.Path, "/", "\x00"), strings.ReplaceAll(b.Path, "/", "\x00"))
	})
}

func (f *Folder) openTree(members []Member, o Options) (*Input, error) {
	members = slices.Clone(members)
	SortMembers(members)

	w := newWalker(f.host, o)
	folders := map[string]int32{} // It has the index of each folder that has been listed.
	for _, m := range members {
		names := strings.Split(m.Path, "/")
		parent := int32(manifest.Top)
		for depth, name := range names {
			path := strings.Join(names[:depth+1], "/")
			if _, listed := folders[path]; !listed {
				folders[path] = int32(len(w.tree.list))
				if err := f.list(w, m, path, manifest.Entry{Name: name, Parent: parent}, depth); err != nil {
					return nil, err
				}
			}
			parent = folders[path]
		}
	}
	return w.input(), nil
}

// list adds the entry at path, which is the member m or a folder above it. It follows no link.
func (f *Folder) list(w *walker, m Member, path string, e manifest.Entry, depth int) error {
	if err := manifest.CheckName(e.Name); err != nil {
		return err
	}
	hostPath := f.Locate(path)
	info, err := os.Lstat(hostPath)
	if err != nil {
		return lookupError(hostPath, err)
	}

	if path == m.Path {
		if !info.Mode().IsRegular() || f.Member(path, info) != m {
			return changed(hostPath)
		}
		return w.add(hostPath, info, e, depth)
	}
	if !info.IsDir() {
		return changed(hostPath)
	}
	meta := f.host.describe(hostPath, info)
	e.Mode = meta.mode
	e.ModTime = manifest.Nanos(meta.modified)
	e.Offset = w.tree.list.Size()
	return w.list(hostPath, e, meta, depth)
}
