package store

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"runtime"

	"github.com/rlncast/rlncast/internal/files/digest"
	"github.com/rlncast/rlncast/internal/files/manifest"
	"github.com/rlncast/rlncast/internal/text/label"
)

// entryState says what the destination folder has in an entry's place.
type entryState uint8

const (
	inNewFolder     entryState = iota // A folder above the entry is absent, and will bring the entry with it.
	absent                            // Nothing is there.
	matching                          // A folder is there, or the same link, or a file that only its bytes can tell apart.
	verifiedInPlace                   // The right file is there. The digest has covered its bytes, and the stage has no copy.
	different                         // Something else is there, and may be replaced.
	passedOver                        // Something else is there, and stays. Only a batch goes on without such an entry.
)

// changes reports whether delivering the entry changes the folder.
func (s entryState) changes() bool { return s != matching && s != verifiedInPlace }

// existingFiles is what the destination folder holds under the names of a
// transfer's entries. It decides what may be replaced, and changes nothing.
type existingFiles struct {
	files     *fileSet
	job       *job
	overwrite bool
	owner     uint32 // The receiver's files belong to this user.
	guard     replayGuard
	labels    label.Set

	independent bool    // The entries are a batch, so that each may be refused by itself.
	conflicts   []error // These say why entries have been passed over since inspect began.
}

// inspect looks at the place of every entry, and fails on the first that cannot
// be had. It follows no link, since it enters only what it has found to be a folder.
func (x *existingFiles) inspect() ([]entryState, error) {
	defer x.files.Close()
	states := make([]entryState, len(x.files.list))
	x.conflicts = nil
	knownWritable := map[int32]bool{manifest.Top: true}
	for i, e := range x.files.list {
		if e.Parent != manifest.Top && states[e.Parent] != matching {
			states[i] = inNewFolder
			continue
		}
		state, err := x.inspectEntry(i)
		states[i] = state
		if err := x.passOver(states, i, err); err != nil {
			return nil, err
		}

		if states[i].changes() && !knownWritable[e.Parent] {
			if err := checkParentWritable(x.files, i, x.owner); err != nil {
				return nil, err
			}
			knownWritable[e.Parent] = true
		}
		if err := x.job.heartbeat(); err != nil {
			return nil, err
		}
	}
	return states, nil
}

func (x *existingFiles) inspectEntry(i int) (entryState, error) {
	found, err := x.files.lstat(i)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return absent, nil
	case isBadName(err):
		return 0, errBadName(x.labels, x.files.list.Path(i))
	case err != nil:
		return 0, err
	case x.matches(i, found):
		return matching, nil
	}
	return different, x.mayReplace(i, found)
}

// matches reports whether what was found agrees with entry i in all but a file's bytes.
func (x *existingFiles) matches(i int, found fs.FileInfo) bool {
	e := x.files.list[i]
	switch {
	case found.Mode().Type() != e.Mode.Type():
		return false
	case e.Mode.IsDir():
		return true
	case e.Mode.IsRegular():
		modeMatters := x.overwrite && runtime.GOOS != "windows"
		wrongMode := modeMatters && found.Mode().Perm() != e.Mode.Perm()
		return found.Size() == e.Size && !wrongMode
	}
	target, err := x.files.root.Readlink(x.files.path(i))
	return err == nil && filepath.ToSlash(target) == e.Target
}

// mayReplace fails unless entry i may take the place of what was found there, which is different.
func (x *existingFiles) mayReplace(i int, found fs.FileInfo) error {
	name := x.files.list.Path(i)
	isFileOrLink := found.Mode().Type()&^fs.ModeSymlink == 0
	switch {
	case x.files.list[i].Mode.IsDir():
		return conflict(x.labels.Errorf(
			"%q exists and is not a folder: move it away, or choose another {ToFolder}", name))
	case !isFileOrLink:
		return conflict(x.labels.Errorf(
			"%q exists and is a folder or a special file: move it away, or choose another {ToFolder}", name))
	case !x.overwrite:
		return errDifferentExists(x.labels, name)
	}
	return x.guard.checkEntry(x.files, i, found)
}

// mayReplaceContents is mayReplace for a file that seemed to match, and has turned out to have other bytes.
func (x *existingFiles) mayReplaceContents(i int) error {
	found, err := x.files.lstat(i)
	if err != nil {
		return err
	}
	return x.mayReplace(i, found)
}

func errDifferentExists(labels label.Set, name string) error {
	return conflict(labels.Errorf("a different %q already exists: run {Receive} with {Overwrite} to replace it", name))
}

// matchDigest is for a list whose entries all match. It waits for the sender's
// digest, and reports whether the files have it. It fails if they differ and may
// not be replaced. hash has seen what comes before the files, and name is the transfer's.
func (x *existingFiles) matchDigest(hash *digest.Hasher, observe func([]byte), name string) (bool, error) {
	x.job.setWantsEnd(true)
	defer x.job.setWantsEnd(false)
	defer x.files.Close()

	if readable, err := x.hashContents(hash, observe); !readable || err != nil {
		return false, err
	}
	for x.job.knownEnd() == nil {
		if err := x.job.wait(); err != nil {
			return false, err
		}
	}

	list := x.files.list
	switch {
	case x.job.knownEnd().Digest == hash.Sum():
		return true, nil
	case !x.overwrite && !x.independent:
		return false, errDifferentExists(x.labels, name)
	case len(list) == 1 && list[0].Mode.IsRegular():
		return false, x.mayReplaceContents(0)
	}
	return false, nil // Only the data can tell which of the files differ.
}

// hashContents adds the files to hash. A file that cannot be read is an error only if it may not be replaced.
func (x *existingFiles) hashContents(hash *digest.Hasher, observe func([]byte)) (readable bool, err error) {
	size := x.files.list.Size()
	buf := make([]byte, min(readSize, size))
	for off := int64(0); off < size; off += readSize {
		b := buf[:min(readSize, size-off)]
		if _, err := x.files.ReadAt(b, off); err != nil {
			if x.overwrite || x.independent {
				return false, nil
			}
			name := x.files.list.Path(x.files.openFileEntry)
			return false, conflict(fmt.Errorf("%q already exists, and cannot be compared: %w", name, withoutPaths(err)))
		}
		hash.Add(b)
		if observe != nil {
			observe(b)
		}
		if err := x.job.heartbeat(); err != nil {
			return false, err
		}
	}
	return true, nil
}

// compareContents compares the matching files with the staged ones. It changes
// the state of those with other bytes, and fails if they may not be replaced.
func (x *existingFiles) compareContents(staged *fileSet, states []entryState) error {
	defer x.files.Close()
	var stagedBuf, existingBuf []byte
	for i, e := range x.files.list {
		for off := int64(0); states[i] == matching && off < e.Size; off += readSize {
			if stagedBuf == nil {
				stagedBuf = make([]byte, readSize)
				existingBuf = make([]byte, readSize)
			}
			n := min(readSize, e.Size-off)
			if _, err := staged.ReadAt(stagedBuf[:n], staged.manifestSize+e.Offset+off); err != nil {
				return err
			}

			_, readErr := x.files.ReadAt(existingBuf[:n], e.Offset+off)
			if readErr != nil || !bytes.Equal(stagedBuf[:n], existingBuf[:n]) {
				states[i] = different
				if err := x.passOver(states, i, x.mayReplaceContents(i)); err != nil {
					return err
				}
			}
			if err := x.job.heartbeat(); err != nil {
				return err
			}
		}
	}
	return nil
}
