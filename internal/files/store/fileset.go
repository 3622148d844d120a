package store

import (
	"errors"
	"io/fs"
	"os"
	"path"
	"path/filepath"

	"github.com/rlncast/rlncast/internal/files/disk"
	"github.com/rlncast/rlncast/internal/files/manifest"
	"github.com/rlncast/rlncast/internal/proto/payload"
)

// fileSet reaches the entries of a list below a root. It keeps the last folder
// and the last file open, since neighbours in a list share them. As storage,
// it spreads a payload's bytes over the files.
type fileSet struct {
	root         *os.Root
	list         manifest.List
	base         string // The entries are below this path within root.
	single       bool   // The only entry is base itself, whatever name the list gives it.
	writable     bool   // Files are opened for writing, and they and their folders are made on demand.
	manifestSize int64  // This many bytes of the payload come before the first file.

	openDir       *os.Root
	openDirEntry  int32
	openFile      sparseFile
	openFileEntry int
}

// path returns where entry i is within root.
func (s *fileSet) path(i int) string {
	if s.single {
		return s.base
	}
	return path.Join(s.base, s.list.Path(i))
}

// locate returns the folder that holds entry i, valid until the next call, and the entry's name there.
func (s *fileSet) locate(i int) (dir *os.Root, name string, err error) {
	if s.single {
		return s.root, s.base, nil
	}
	e := s.list[i]
	if s.openDir == nil || s.openDirEntry != e.Parent {
		dir, err := s.openFolder(s.path(int(e.Parent)))
		if err != nil {
			return nil, "", err
		}
		s.closeDir()
		s.openDir = dir
		s.openDirEntry = e.Parent
	}
	return s.openDir, e.Name, nil
}

func (s *fileSet) openFolder(name string) (*os.Root, error) {
	dir, err := s.root.OpenRoot(name)
	if !s.writable || !errors.Is(err, fs.ErrNotExist) {
		return dir, err
	}
	if err := s.root.MkdirAll(name, ownerFolderAccess); err != nil {
		return nil, err
	}
	return s.root.OpenRoot(name)
}

func (s *fileSet) lstat(i int) (fs.FileInfo, error) {
	dir, name, err := s.locate(i)
	if err != nil {
		return nil, err
	}
	return dir.Lstat(name)
}

// open returns the file of entry i, valid until the next call.
func (s *fileSet) open(i int) (*os.File, error) {
	if s.openFile.File != nil && s.openFileEntry == i {
		return s.openFile.File, nil
	}
	if err := s.closeFile(); err != nil {
		return nil, err
	}
	dir, name, err := s.locate(i)
	if err != nil {
		return nil, err
	}

	flags := os.O_RDONLY
	if s.writable {
		flags = os.O_RDWR | os.O_CREATE
	}
	f, err := dir.OpenFile(name, flags|disk.NoWait, ownerFileAccess)
	s.openFile.File = f
	s.openFileEntry = i
	return f, err
}

// create makes entry i, unless an earlier call or run has.
func (s *fileSet) create(i int) error {
	e := s.list[i]
	if e.Mode.IsRegular() {
		_, err := s.open(i)
		return err
	}
	dir, name, err := s.locate(i)
	if err != nil {
		return err
	}
	if e.Mode.IsDir() {
		return dir.MkdirAll(name, ownerFolderAccess)
	}

	target := filepath.FromSlash(e.Target)
	if earlier, _ := dir.Readlink(name); earlier == target {
		return nil
	}
	return dir.Symlink(target, name)
}

// remove removes the file of entry i, if there is one.
func (s *fileSet) remove(i int) error {
	if err := s.closeFile(); err != nil {
		return err
	}
	dir, name, err := s.locate(i)
	if err != nil {
		return err
	}
	if err := dir.Remove(name); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

// ReadAt implements io.ReaderAt.
func (s *fileSet) ReadAt(b []byte, off int64) (int, error) {
	return s.eachPiece(b, off, (*sparseFile).ReadAt)
}

// WriteAt implements io.WriterAt.
func (s *fileSet) WriteAt(b []byte, off int64) (int, error) {
	return s.eachPiece(b, off, (*sparseFile).WriteAt)
}

func (s *fileSet) zero(run payload.Extent) error {
	run.Offset -= s.manifestSize
	for i, part := range s.list.Parts(run) {
		if _, err := s.open(i); err != nil {
			return err
		}
		if err := s.openFile.zero(part); err != nil {
			return err
		}
	}
	return nil
}

// eachPiece cuts b, which lies at off in the payload, between files, and reads or writes each piece.
func (s *fileSet) eachPiece(b []byte, off int64, access func(*sparseFile, []byte, int64) (int, error)) (int, error) {
	done := 0
	for piece := range s.list.Pieces(b, off-s.manifestSize) {
		if _, err := s.open(piece.Entry); err != nil {
			return done, err
		}
		n, err := access(&s.openFile, piece.Bytes, piece.Offset)
		done += n
		if err != nil {
			return done, err
		}
	}
	return done, nil
}

func (s *fileSet) closeFile() error {
	f := s.openFile.File
	if f == nil {
		return nil
	}
	if s.writable && s.list[s.openFileEntry].Size >= writebackOnClose {
		disk.StartWriteback(f)
	}
	s.openFile.File = nil
	return f.Close()
}

func (s *fileSet) closeDir() {
	if s.openDir != nil {
		_ = s.openDir.Close() // No data is written through a folder's handle.
		s.openDir = nil
	}
}

// Close closes what is open. The set can be used again afterwards.
func (s *fileSet) Close() error {
	s.closeDir()
	return s.closeFile()
}
