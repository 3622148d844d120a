//go:build !linux

package disk

import (
	"errors"
	"os"
)

// CanSyncAll reports whether SyncAll works on this system.
const CanSyncAll = false

// Exclusive is zero here: the system itself refuses to open a mounted device for writing.
const Exclusive = 0

// SyncAll fails: this system cannot sync one file system.
func SyncAll(*os.File) error { return errors.ErrUnsupported }

// StartWriteback does nothing on this system.
func StartWriteback(*os.File) {}

// Discard reports false on this system.
func Discard(*os.File, int64, int64) bool { return false }

func flushRange(*os.File, int64, int64) error { return nil }

func renameExclusive(*os.Root, string, string) error { return errors.ErrUnsupported }
