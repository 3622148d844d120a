package source

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"path/filepath"

	"github.com/rlncast/rlncast/internal/files/manifest"
	"github.com/rlncast/rlncast/internal/proto/payload"
)

// walker lists the entries of a tree.
type walker struct {
	files   fileSystem
	options Options
	tree    *tree
	first   metadata // The first entry gives the payload its mode and time.
	leftOut uint32
	holes   int64
}

func newWalker(files fileSystem, o Options) *walker {
	return &walker{
		files:   files,
		options: o,
		tree:    &tree{files: files, topPaths: map[int]string{}},
	}
}

// openTree returns the Tree whose top-level entries are roots.
func openTree(files fileSystem, roots []root, o Options) (*Input, error) {
	w := newWalker(files, o)
	for _, r := range roots {
		if !r.info.IsDir() && !r.info.Mode().IsRegular() {
			return nil, fmt.Errorf("%q is neither a file nor a folder: send a device or a pipe by itself", r.path)
		}
		entry := manifest.Entry{Name: r.name, Parent: manifest.Top}
		if err := w.add(r.path, r.info, entry, 0); err != nil {
			return nil, err
		}
	}
	return w.input(), nil
}

// input ends the walk, which has listed at least one entry.
func (w *walker) input() *Input {
	t := w.tree
	t.manifest = t.list.Encode()
	info := payload.Info{
		Kind:     payload.Tree,
		Name:     t.list[0].Name,
		Size:     uint64(len(t.manifest)) + uint64(t.list.Size()),
		Entries:  uint32(len(t.list)),
		LeftOut:  w.leftOut,
		Manifest: uint64(len(t.manifest)),
		Holes:    uint64(w.holes),
		Mode:     w.first.mode.Perm(),
		ModTime:  w.first.modified,
		Identity: identify(t.manifest, t.stamps...),
	}
	return &Input{info: info, body: t, closers: []io.Closer{t}}
}

// add completes e, which has depth folders above it, and lists it with all that it holds.
func (w *walker) add(path string, info fs.FileInfo, e manifest.Entry, depth int) error {
	meta := w.files.describe(path, info)
	e.Mode = meta.mode
	e.ModTime = manifest.Nanos(meta.modified)
	e.Offset = w.tree.list.Size()

	switch {
	case e.Mode.IsRegular():
		if err := w.checkReadable(path, info.Size()); err != nil {
			return err
		}
		e.Size = info.Size()
		return w.list(path, e, meta, depth)
	case e.Mode.Type() == fs.ModeDir:
		index := int32(len(w.tree.list))
		if err := w.list(path, e, meta, depth); err != nil {
			return err
		}
		return w.addChildren(path, index, depth+1)
	case e.Mode.Type() == fs.ModeSymlink:
		return w.addLink(path, e, meta, depth)
	}
	w.leaveOut(path, "a socket, FIFO or device")
	return nil
}

// addLink lists the link e, if it is safe to send.
func (w *walker) addLink(path string, e manifest.Entry, meta metadata, depth int) error {
	target, err := w.files.readLink(path)
	if errors.Is(err, errNoLinks) {
		w.leaveOut(path, "a link that its file system cannot read")
		return nil
	}
	if err != nil {
		return unreadable(path, err)
	}

	e.Target = filepath.ToSlash(target)
	if filepath.IsAbs(target) || !manifest.SafeLink(e.Target, depth) {
		w.leaveOut(path, "a link that is absolute or may lead out of the folder")
		return nil
	}
	return w.list(path, e, meta, depth)
}

// addChildren lists what is in the folder dir, as entries with that parent and depth.
func (w *walker) addChildren(dir string, parent int32, depth int) error {
	children, err := w.files.readDir(dir)
	if err != nil {
		return unreadable(dir, err)
	}
	for _, child := range children {
		path := w.files.join(dir, child.Name())
		if manifest.IsReserved(child.Name()) {
			w.leaveOut(path, "an unfinished transfer")
			continue
		}
		if err := manifest.CheckName(child.Name()); err != nil {
			return fmt.Errorf("in %q: %w", dir, err)
		}

		info, err := child.Info()
		if err != nil {
			return unreadable(path, err)
		}
		entry := manifest.Entry{Name: child.Name(), Parent: parent}
		if err := w.add(path, info, entry, depth); err != nil {
			return err
		}
	}
	return nil
}

// list appends a complete entry to the tree.
func (w *walker) list(path string, e manifest.Entry, meta metadata, depth int) error {
	t := w.tree
	index := len(t.list)
	if index == 0 {
		w.first = meta
	}
	if e.Parent == manifest.Top {
		t.topPaths[index] = path
	}

	var s stamp // Only regular files are watched for changes.
	if e.Mode.IsRegular() {
		s = meta.stamp
		w.holes += meta.holes
	}
	t.list = append(t.list, e)
	t.stamps = append(t.stamps, s)

	if depth > manifest.MaxDepth || len(t.list.Path(index)) > manifest.MaxPath {
		return w.options.Labels.Errorf("%q lies too deep: pipe tar into {FromReader}", path)
	}
	return nil
}

func (w *walker) leaveOut(path, what string) {
	w.leftOut++
	w.options.Log.Warn("leaving out "+what, slog.String("path", path))
}

// checkReadable finds out before the transfer what would otherwise end it halfway.
func (w *walker) checkReadable(path string, size int64) error {
	f, err := w.files.open(path)
	if err != nil {
		return unreadable(path, err)
	}
	defer f.Close()
	return checkLength(f, size, w.options.Labels)
}
