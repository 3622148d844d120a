package store

import (
	"crypto/rand"
	"errors"
	"io/fs"
	"os"

	"github.com/rlncast/rlncast/internal/files/manifest"
)

// openOrCreateFolder opens a folder, and first makes it if it is missing.
func openOrCreateFolder(path string) (*os.Root, error) {
	if err := os.MkdirAll(path, 0o777); err != nil {
		return nil, err
	}
	return os.OpenRoot(path)
}

// CreateScratch returns a new file in a folder. The file has no name, and so cannot be left behind.
func CreateScratch(folder string) (*os.File, error) {
	root, err := openOrCreateFolder(folder)
	if err != nil {
		return nil, err
	}
	defer root.Close()

	name := manifest.Reserved + rand.Text()
	f, err := root.OpenFile(name, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return nil, err
	}
	// A sweep may have removed the name already.
	if err := root.Remove(name); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, errors.Join(err, f.Close())
	}
	return f, nil
}
