package source

import "github.com/rlncast/rlncast/internal/files/manifest"

// tree is the body of a Tree: its manifest, then its files.
type tree struct {
	files    fileSystem
	list     manifest.List
	manifest []byte
	stamps   []stamp        // Each entry of the list has one.
	topPaths map[int]string // Each top-level entry has one, under its index in the list.

	open        openFile // The file that was read last stays open.
	openEntry   int
	lastChecked int // This is the entry that check looked at last.
}

// path returns where entry i lies in the file system.
func (t *tree) path(i int) string {
	e := t.list[i]
	if e.Parent == manifest.Top {
		return t.topPaths[i]
	}
	return t.files.join(t.path(int(e.Parent)), e.Name)
}

func (t *tree) read(b []byte, off int64) error {
	manifestSize := int64(len(t.manifest))
	copied := copy(b, t.manifest[min(off, manifestSize):])

	for piece := range t.list.Pieces(b[copied:], max(off-manifestSize, 0)) {
		if err := t.switchTo(piece.Entry); err != nil {
			return err
		}
		if err := t.stamps[piece.Entry].read(t.open, piece.Bytes, piece.Offset); err != nil {
			return err
		}
	}
	return nil
}

func (t *tree) nextData(off int64) int64 {
	manifestSize := int64(len(t.manifest))
	if off < manifestSize {
		return off
	}
	i := t.list.At(off - manifestSize)
	if t.switchTo(i) != nil {
		return off // Reading there reports the error.
	}
	start := manifestSize + t.list[i].Offset
	return start + nextData(t.open, off-start, t.list[i].Size)
}

func (t *tree) fileEnd(off int64) (int64, error) {
	return fileEndIn(t.list, int64(len(t.manifest)), off), nil
}

// fileEndIn is body.fileEnd for a Tree with that list, whose manifest has that many bytes.
func fileEndIn(list manifest.List, manifestSize, off int64) int64 {
	if off < manifestSize {
		return manifestSize
	}
	return manifestSize + list[list.At(off-manifestSize)].Extent().End()
}

// switchTo makes an entry the file that is open.
func (t *tree) switchTo(entry int) error {
	if t.open != nil && t.openEntry == entry {
		return nil
	}
	_ = t.Close() // The file was only read.

	path := t.path(entry)
	f, err := t.files.open(path)
	if err != nil {
		return lookupError(path, err)
	}
	t.open = f
	t.openEntry = entry
	return nil
}

func (t *tree) check(n int) error {
	for range min(n, len(t.list)) {
		t.lastChecked = (t.lastChecked + 1) % len(t.list)
		if !t.list[t.lastChecked].Mode.IsRegular() {
			continue
		}

		path := t.path(t.lastChecked)
		info, err := t.files.stat(path)
		if err != nil {
			return lookupError(path, err)
		}
		if !t.stamps[t.lastChecked].matches(info) {
			return changed(path)
		}
	}
	return nil
}

// Close closes the file that was read last.
func (t *tree) Close() error {
	f := t.open
	if f == nil {
		return nil
	}
	t.open = nil
	return f.Close()
}
