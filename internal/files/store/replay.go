package store

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"time"

	"github.com/rlncast/rlncast/internal/files/disk"
	"github.com/rlncast/rlncast/internal/files/manifest"
)

// The format of a replay stamp is in docs/payloads.md.
const (
	stampAttribute  = "user.rlncast.sent" // A file keeps its stamp in this extended attribute.
	stampFilePrefix = ".rlncast-sent-"    // A device's stamp is a file in the state folder.
	stampVersion    = 1
	stampSize       = 1 + 8 + 8 // It holds the version and two times.
)

// stamp says which authenticated transfer wrote a file or a folder. While that keeps
// the modification time that it was given, it is as new as that transfer.
type stamp struct {
	started  time.Time // The transfer began at this time, by the sender's clock.
	modified time.Time
}

func (s stamp) encode() []byte {
	b := []byte{stampVersion}
	b = binary.BigEndian.AppendUint64(b, uint64(manifest.Nanos(s.started)))
	return binary.BigEndian.AppendUint64(b, uint64(manifest.Nanos(s.modified)))
}

func parseStamp(b []byte) (stamp, bool) {
	if len(b) != stampSize || b[0] != stampVersion {
		return stamp{}, false
	}
	return stamp{
		started:  time.Unix(0, int64(binary.BigEndian.Uint64(b[1:]))),
		modified: time.Unix(0, int64(binary.BigEndian.Uint64(b[9:]))),
	}, true
}

// replayGuard keeps a recording of an old transfer from replacing newer data.
// It does nothing unless the transfer is authenticated, since anyone could claim any start.
type replayGuard struct {
	active  bool
	started time.Time
}

func newReplayGuard(r Request) replayGuard {
	return replayGuard{active: r.Authenticated, started: r.Started}
}

// stampFile marks a staged file that has its final modification time. If that
// fails, the file's change time serves instead.
func (g replayGuard) stampFile(f *os.File) {
	if !g.active {
		return
	}
	if info, err := f.Stat(); err == nil {
		disk.SetAttribute(f, stampAttribute, stamp{started: g.started, modified: info.ModTime()}.encode())
	}
}

// stampFolder is stampFile for a folder.
func (g replayGuard) stampFolder(root *os.Root, name string) {
	if !g.active {
		return
	}
	if dir, err := root.Open(name); err == nil {
		g.stampFile(dir)
		_ = dir.Close()
	}
}

// canHaveStamp is false for a link, which takes no extended attribute.
func canHaveStamp(mode fs.FileMode) bool { return mode.IsRegular() || mode.IsDir() }

// checkEntry refuses to replace entry i of files, which info describes, if it is newer than the transfer.
func (g replayGuard) checkEntry(files *fileSet, i int, info fs.FileInfo) error {
	if !g.active {
		return nil
	}
	return g.checkAge(files.list.Path(i), lastWritten(files, i, info))
}

// lastWritten returns how new entry i is: by its stamp if that is valid, and else by its change time.
func lastWritten(files *fileSet, i int, info fs.FileInfo) time.Time {
	changed := time.Unix(0, disk.Describe(info).Changed)
	if !canHaveStamp(info.Mode()) {
		return changed
	}
	f, err := files.open(i)
	b := make([]byte, stampSize)
	if err != nil || !disk.Attribute(f, stampAttribute, b) {
		return changed
	}
	s, ok := parseStamp(b)
	if !ok || !s.modified.Equal(info.ModTime()) {
		return changed
	}
	return s.started
}

// claimDevice refuses the transfer if a later one has written the device.
// Otherwise it renews the device's stamp, which must happen before the first write.
func (g replayGuard) claimDevice(stateRoot *os.Root, devicePath string) error {
	if !g.active {
		return nil
	}
	name := stampFilePrefix + shortHash([]byte(devicePath))
	content, _ := stateRoot.ReadFile(name) // There may be no stamp yet.
	if old, ok := parseStamp(content); ok {
		if err := g.checkAge(devicePath, old.started); err != nil {
			return err
		}
	}
	return replaceFile(stateRoot, name, stamp{started: g.started, modified: g.started}.encode())
}

// checkAge refuses the transfer if it started before name was last written.
func (g replayGuard) checkAge(name string, written time.Time) error {
	if !g.started.Before(written) {
		return nil
	}
	return conflict(fmt.Errorf(
		"%q is %v newer than this transfer, which may be a replay: send it again, or correct the sender's clock",
		name, written.Sub(g.started).Round(time.Millisecond)))
}

// replaceFile writes a new file and renames it, so that a link in a shared folder is never followed.
func replaceFile(root *os.Root, name string, content []byte) error {
	temporary := name + ".new"
	_ = root.Remove(temporary) // If one is left and stays, creating the file fails.
	f, err := root.OpenFile(temporary, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	_, writeErr := f.Write(content)
	syncErr := f.Sync()
	if err := errors.Join(writeErr, syncErr, f.Close()); err != nil {
		return err
	}
	return root.Rename(temporary, name)
}
