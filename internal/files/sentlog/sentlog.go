// Package sentlog keeps the state of a watched folder: which files have been
// sent, and in what order. It is a text file that is appended to, and now and then
// replaced by a shorter one, so that a crash at any moment loses at most the
// records that were being added. The format is in docs/watch.md.
package sentlog

import (
	"bufio"
	"cmp"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"io"
	"io/fs"
	"log/slog"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/rlncast/rlncast/internal/files/disk"
	"github.com/rlncast/rlncast/internal/files/source"
	"github.com/rlncast/rlncast/pkg/wire"
)

// Remembered is how many of the latest files are kept even if they have left the
// folder, so that heartbeats can name them.
const Remembered = 10_000

const (
	lockSuffix = ".lock"
	newSuffix  = ".new"
	// ownerOnly suits a list of the user's files.
	ownerOnly fs.FileMode = 0o600
)

// ErrLocked says that another sender has the state open.
var ErrLocked = errors.New("another sender is using it")

var errForeign = errors.New("it is not the state of a watched folder")

// Log is an open state. One goroutine uses it.
type Log struct {
	path string
	lock *os.File
	file *os.File // It is open for appending.

	feed   wire.TransferID
	latest map[string]record // It has the last record of each path.
	recent Recent

	records   int // The file has this many.
	shortenAt int // Shorten does nothing until the file has this many records.
}

// Recent is the latest files to have been sent, in order. It never changes, so goroutines may share it.
type Recent struct {
	First uint64 // This is the number of the first of Files.
	Files []source.Member
}

// Sent returns how many files have ever been sent, which is the number that the next one gets.
func (r Recent) Sent() uint64 { return r.First + uint64(len(r.Files)) }

// Files returns the paths of all the files that a state at path uses.
func Files(path string) []string { return []string{path, path + lockSuffix, path + newSuffix} }

// Open locks the state at path, and reads it or starts a new one.
func Open(path string, log *slog.Logger) (*Log, error) {
	lock, err := os.OpenFile(path+lockSuffix, os.O_RDWR|os.O_CREATE, ownerOnly)
	if err != nil {
		return nil, err
	}
	l := &Log{path: path, lock: lock, latest: map[string]record{}}
	locked, err := disk.TryLock(lock)
	if err == nil && !locked {
		err = ErrLocked
	}
	if err == nil {
		err = l.load(log)
	}
	if err == nil {
		err = l.rewrite() // That also drops a torn line, which would spoil the next.
	}
	if err != nil {
		return nil, errors.Join(err, l.Close())
	}
	l.shortenAt = 0 // The first batch of each run is followed by a look for files that have left.
	return l, nil
}

// Close lets go of the state.
func (l *Log) Close() error {
	if l.file != nil {
		_ = l.file.Close() // All that it was given has been synced.
	}
	return l.lock.Close()
}

// Feed returns the id that the state was given when it was made.
func (l *Log) Feed() wire.TransferID { return l.feed }

// Recent returns up to Remembered files.
func (l *Log) Recent() Recent { return l.recent }

// Has reports whether this is the version of the file that was sent last.
func (l *Log) Has(m source.Member) bool {
	r, ok := l.latest[m.Path]
	return ok && r.Member == m
}

// HasPath reports whether any version of a file is known to have been sent.
func (l *Log) HasPath(path string) bool {
	_, ok := l.latest[path]
	return ok
}

// Add records that files have been sent, under the next numbers. It returns once that is on the disk.
func (l *Log) Add(files []source.Member) error {
	first := l.recent.Sent()
	var lines []byte
	for i, m := range files {
		lines = appendRecord(lines, record{number: first + uint64(i), Member: m})
	}
	if _, err := l.file.Write(lines); err != nil {
		return err
	}
	if err := l.file.Sync(); err != nil {
		return err
	}

	for i, m := range files {
		l.note(record{number: first + uint64(i), Member: m})
	}
	return nil
}

// Shorten forgets the files that have left the folder, if the state has doubled
// since it last did. Call it just after Add, when the folder is known to be
// mounted: what is forgotten is sent again if it comes back.
func (l *Log) Shorten(hasLeft func(path string) bool) error {
	if l.records < max(l.shortenAt, 2*Remembered) {
		return nil
	}
	maps.DeleteFunc(l.latest, func(path string, r record) bool { return r.number < l.recent.First && hasLeft(path) })
	return l.rewrite()
}

// note takes in a record that the file has.
func (l *Log) note(r record) {
	l.records++
	l.latest[r.Path] = r
	if r.number != l.recent.Sent() {
		l.recent = Recent{First: r.number}
	}
	l.recent.Files = append(l.recent.Files, r.Member)
	if len(l.recent.Files) > Remembered {
		l.recent.Files = l.recent.Files[1:]
		l.recent.First++
	}
}

func (l *Log) load(log *slog.Logger) error {
	f, err := os.OpenFile(l.path, os.O_RDONLY|os.O_CREATE|disk.NoWait, ownerOnly)
	if err != nil {
		return err
	}
	defer f.Close()
	info, err := f.Stat()
	switch {
	case err != nil:
		return err
	case !info.Mode().IsRegular():
		return errForeign
	case info.Size() == 0:
		l.feed = newFeed()
		return nil
	}

	lines := bufio.NewReader(f)
	header, _ := lines.ReadSlice('\n') // What is too long or cut short is no header.
	if l.feed, err = parseHeader(string(header)); err != nil {
		return err
	}
	damaged, err := l.loadRecords(lines)
	if damaged > 0 {
		log.Warn("some records of the state are damaged, so their files will be sent again",
			slog.String("state", l.path), slog.Int("records", damaged))
	}
	return err
}

func (l *Log) loadRecords(lines *bufio.Reader) (damaged int, err error) {
	for {
		line, err := lines.ReadString('\n')
		if r, ok := parseRecord(line); ok {
			l.note(r)
		} else if line != "" {
			damaged++
		}
		if errors.Is(err, io.EOF) {
			return damaged, nil
		}
		if err != nil {
			return damaged, err
		}
	}
}

// rewrite replaces the file, in one rename, with one that has only the records that still count.
func (l *Log) rewrite() error {
	var kept []record
	for _, r := range l.latest {
		if r.number < l.recent.First {
			kept = append(kept, r)
		}
	}
	slices.SortFunc(kept, func(a, b record) int { return cmp.Compare(a.number, b.number) })
	for i, m := range l.recent.Files {
		kept = append(kept, record{number: l.recent.First + uint64(i), Member: m})
	}

	if l.file != nil {
		_ = l.file.Close() // Windows renames nothing over an open file.
		l.file = nil
	}
	if err := replace(l.path, l.feed, kept); err != nil {
		return err
	}
	l.records = len(kept)
	l.shortenAt = 2 * len(kept)

	var err error
	l.file, err = os.OpenFile(l.path, os.O_WRONLY|os.O_APPEND, ownerOnly)
	return err
}

// replace writes a state beside path, and gives it that name once it is on the disk.
func replace(path string, feed wire.TransferID, records []record) error {
	root, err := os.OpenRoot(filepath.Dir(path))
	if err != nil {
		return err
	}
	defer root.Close()
	name := filepath.Base(path)

	_ = root.Remove(name + newSuffix) // A crash may have left one.
	f, err := root.OpenFile(name+newSuffix, os.O_WRONLY|os.O_CREATE|os.O_EXCL, ownerOnly)
	if err != nil {
		return err
	}
	out := bufio.NewWriter(f) // Flush returns the error of any Write.
	_, _ = out.Write(appendHeader(nil, feed))
	for _, r := range records {
		_, _ = out.Write(appendRecord(out.AvailableBuffer(), r))
	}
	if err := errors.Join(out.Flush(), f.Sync(), f.Close()); err != nil {
		return err
	}

	if err := root.Rename(name+newSuffix, name); err != nil {
		return err
	}
	return disk.SyncDir(root, ".")
}

// newFeed returns a random id, which is never 0.
func newFeed() wire.TransferID {
	var b [8]byte
	_, _ = rand.Read(b[:]) // It is documented never to fail.
	return wire.TransferID(max(binary.BigEndian.Uint64(b[:]), 1))
}
