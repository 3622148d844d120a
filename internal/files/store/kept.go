package store

import (
	"io/fs"

	"github.com/rlncast/rlncast/internal/files/disk"
)

// fileTimes is a file's mtime and ctime, in nanoseconds since 1970. Writing to the file, or replacing it, changes them.
type fileTimes struct {
	modified int64
	changed  int64
}

func timesOf(info fs.FileInfo) fileTimes {
	return fileTimes{modified: info.ModTime().UnixNano(), changed: disk.Describe(info).Changed}
}

// keptFiles is the files that an update leaves in place, by their index in the transfer's
// list. The digest covers the folder's own bytes of them, and not what the stage may have.
type keptFiles map[int]fileTimes

func (k keptFiles) has(entry int) bool {
	_, kept := k[entry]
	return kept
}

// confirm gives the kept files their state. It fails if one may no longer be what the digest has covered.
func (k keptFiles) confirm(existing *existingFiles, states []entryState) error {
	defer existing.files.Close()
	for i := range states {
		if !k.has(i) {
			continue
		}
		found, err := existing.files.lstat(i)
		if err != nil || states[i] != matching || timesOf(found) != k[i] {
			return damaged("the older version of %q has changed", existing.files.list.Path(i))
		}
		states[i] = verifiedInPlace
		if err := existing.job.heartbeat(); err != nil {
			return err
		}
	}
	return nil
}
