package store

import (
	"fmt"
	"io"
	"os"

	"github.com/rlncast/rlncast/internal/disk"
	"github.com/rlncast/rlncast/internal/manifest"
)

// lobby holds a Tree's manifest, and the generations that arrive before the
// manifest says which files they belong to.
type lobby struct {
	file  *os.File // addressed as the payload is
	early bitset   // the generations that were written to file
	// furnish returns the medium for the files of a manifest.
	furnish func(manifest.List) (medium, error)
}

// move writes b, which was read from the lobby, to its files, and frees its place.
func (l *lobby) move(b []byte, off int64, to io.WriterAt) error {
	if _, err := to.WriteAt(b, off); err != nil {
		return err
	}
	disk.Discard(l.file, off, int64(len(b)))
	return nil
}

// awaitManifest receives generations below limit until the manifest is known.
func (a *assembly) awaitManifest(limit uint32) error {
	if a.body != nil {
		return nil
	}
	a.k.accept(limit)
	if err := a.until(func() bool { return uint64(a.offset(a.missing)) >= a.k.req.Info.Manifest }); err != nil {
		return err
	}
	return a.unfold()
}

// unfold reads the manifest from the lobby. It hashes the very bytes that it
// parses, so the digest vouches for every name.
func (a *assembly) unfold() error {
	info := a.k.req.Info
	raw := make([]byte, info.Manifest)
	if _, err := a.tree.file.ReadAt(raw, 0); err != nil {
		return err
	}
	list, err := manifest.Parse(raw, info.Entries)
	if err != nil {
		return fmt.Errorf("%w: the list of files is unusable: %w", errDamaged, err)
	}
	if uint64(list.Size()) != info.Size-info.Manifest || list[0].Name != info.Name {
		return fmt.Errorf("%w: the list of files is not the one that was announced", errDamaged)
	}
	for _, e := range list {
		if err := checkLocal(e); err != nil {
			return err
		}
	}
	a.hash.Add(raw)
	a.body, err = a.tree.furnish(list)
	return err
}
