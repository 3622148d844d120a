package store

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"github.com/rlncast/rlncast/internal/files/disk"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/sys/failure"
)

var (
	errStopped = failure.Mark(errors.New("the receiver stopped before the transfer was complete"), failure.ErrIncomplete)
	errDigest  = damaged("it does not match the sender's digest; send it again")
	errStale   = errors.New("the data kept from an earlier run or version does not match the sender's digest")
)

// These kinds of failure matter only within this package. No message shows their text.
var (
	errConflict  = errors.New("the rules forbid replacing what the destination holds")
	errExplained = errors.New("the error has been worded for the user")
)

// refused marks an error that says why the receiver will not or cannot take a transfer. It leaves nil as it is.
func refused(err error) error { return failure.Mark(err, failure.ErrRefused) }

// conflict marks a refusal to replace what the destination holds.
func conflict(err error) error {
	return failure.Mark(err, errConflict, fs.ErrExist, failure.ErrRefused)
}

// tooLittleSpace marks a refusal of a transfer that the destination has no room for.
func tooLittleSpace(err error) error { return failure.Mark(err, syscall.ENOSPC, failure.ErrRefused) }

// damaged returns an error that says what is wrong with the data that arrived.
func damaged(format string, args ...any) error {
	return fmt.Errorf("%w: %w", failure.ErrDamaged, fmt.Errorf(format, args...))
}

func errShortGeneration(g uint32) error { return damaged("generation %d is too short", g) }

func errBadGeneration(g uint32, cause error) error { return damaged("in generation %d, %w", g, cause) }

// filledDisk reports whether a write found the disk full. A refusal that foresaw
// this matches ENOSPC too, but is no reason to give up the data of an earlier run.
func filledDisk(err error) bool { return disk.IsFull(err) && !errors.Is(err, failure.ErrRefused) }

// worthKeeping reports whether verified data should outlast the failure to give
// it its name. A conflict leaves the folder as it was, and a full disk gets its space back.
func worthKeeping(commitErr error) bool {
	return !errors.Is(commitErr, errConflict) && !errors.Is(commitErr, failure.ErrDamaged) && !filledDisk(commitErr)
}

// withoutPaths strips the paths from an error of package os. They may hold a
// sender's control characters, and are no business of the sender's user.
func withoutPaths(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return pathErr.Err
	}
	if linkErr, ok := errors.AsType[*os.LinkError](err); ok {
		return linkErr.Err
	}
	return err
}

// explain words an error of package os for the users at both ends. The result
// matches all that err does. Other errors, and those that wrap an explained one, are left as they are.
func explain(info payload.Info, err error) error {
	if err == nil || errors.Is(err, errExplained) {
		return err
	}
	pathErr, hasPath := errors.AsType[*fs.PathError](err)
	linkErr, hasTwoPaths := errors.AsType[*os.LinkError](err)

	var worded error
	switch {
	case filledDisk(err):
		worded = fmt.Errorf("the receiver's disk is full (%w): free some space and send %q again",
			withoutPaths(err), info.Name)
		worded = failure.Mark(worded, syscall.ENOSPC) // A full quota, and Windows, have other codes.
	case hasPath && info.Kind == payload.Tree:
		worded = fmt.Errorf("cannot store %q: %s %q: %w",
			info.Name, pathErr.Op, filepath.Base(pathErr.Path), pathErr.Err)
	case hasPath:
		worded = fmt.Errorf("cannot store %q: %s: %w", info.Name, pathErr.Op, pathErr.Err)
	case hasTwoPaths:
		worded = fmt.Errorf("cannot store %q: %s: %w", linkErr.New, linkErr.Op, linkErr.Err)
	default:
		return err
	}
	return failure.Mark(worded, err, errExplained)
}
