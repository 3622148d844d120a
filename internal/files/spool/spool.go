// Package spool finds the files in a watched folder whose writers have finished.
//
// A file is first settling: it has to stay the same for a while, and be open for
// writing nowhere. It is then handed to the owner, and is queued until the owner
// says that it is sent, or until it changes. The system's events say where to
// look, and a periodic scan finds whatever they miss.
package spool

import (
	"errors"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"time"

	"github.com/rlncast/rlncast/internal/files/disk"
	"github.com/rlncast/rlncast/internal/files/source"
	"github.com/rlncast/rlncast/internal/text/glob"
	"github.com/rlncast/rlncast/internal/text/label"
)

const (
	// blindFactor lengthens the settling time of a file whose writers cannot be seen.
	blindFactor = 5
	// tellAfter is how long a file is held back for an everyday reason before the log says so.
	tellAfter = time.Minute
)

// Config says what to watch.
type Config struct {
	// Dir is an absolute path without links.
	Dir string
	// Settle is how long a file must stay the same.
	Settle time.Duration
	// Ignore matches the names of files and folders that are not finished.
	Ignore []glob.Pattern
	// Own has the host's paths of the sender's own files, which are never sent.
	Own []string
	// WasSent reports whether this version of a file has been sent.
	WasSent func(source.Member) bool
	// RemoveSent has files deleted once they are sent.
	RemoveSent bool

	Log    *slog.Logger
	Labels label.Set
}

// Spool is a watched folder. One goroutine uses it.
type Spool struct {
	cfg    Config
	folder *source.Folder
	events *events

	scanAt   time.Time
	settling map[string]*candidate
	queued   map[string]source.Version
	notices  notices
	// toldBlind says that the log has told of a file whose writers cannot be seen.
	toldBlind bool
}

// candidate is a file that is settling.
type candidate struct {
	version source.Version
	since   time.Time // This version was first seen then.
	dueAt   time.Time // The file is looked at again then.
}

// Open starts to watch a folder.
func Open(cfg Config) *Spool {
	return &Spool{
		cfg:      cfg,
		folder:   source.NewFolder(cfg.Dir),
		events:   startEvents(cfg.Log),
		settling: map[string]*candidate{},
		queued:   map[string]source.Version{},
		notices:  newNotices(cfg.Log),
	}
}

// Close stops watching.
func (s *Spool) Close() { s.events.close() }

// Folder returns the folder, to open batches of its files.
func (s *Spool) Folder() *source.Folder { return s.folder }

// Backlog returns how many files have been seen and not yet sent.
func (s *Spool) Backlog() int { return len(s.settling) + len(s.queued) }

// Poll returns the files that have been finished since its last call. They are now queued.
func (s *Spool) Poll(now time.Time) (finished []source.Member) {
	s.refresh(now)
	for path, c := range s.settling {
		if now.Before(c.dueAt) {
			continue
		}
		c.dueAt = now.Add(s.cfg.Settle)
		if m := (source.Member{Path: path, Version: c.version}); s.ripe(now, m, c.since) {
			delete(s.settling, path)
			s.queued[path] = c.version
			finished = append(finished, m)
		}
	}
	source.SortMembers(finished)
	return finished
}

// Confirm reports whether a queued file is still fit to be sent. If it is not, it
// is no longer queued, and Poll returns it again once it is finished.
func (s *Spool) Confirm(m source.Member) bool {
	if version, ok := s.queued[m.Path]; !ok || version != m.Version {
		return false
	}
	if _, fit := s.inspect(m); fit {
		return true
	}
	delete(s.queued, m.Path)
	s.look(m.Path)
	return false
}

// Sent says that a queued file has been sent, and that Config.WasSent knows it.
func (s *Spool) Sent(m source.Member) {
	delete(s.queued, m.Path)
	s.look(m.Path)
}

// ripe reports whether a file that has had the same version since the given time is finished.
func (s *Spool) ripe(now time.Time, m source.Member, since time.Time) bool {
	writers, fit := s.inspect(m)
	switch {
	case !fit:
		s.look(m.Path)
		return false
	case writers == noWriter:
		return true
	}

	wait := blindFactor * s.cfg.Settle
	if !s.toldBlind {
		s.toldBlind = true
		s.cfg.Log.Info(s.cfg.Labels.Sprintf("cannot see whether a file is open for writing, so such files are sent "+
			"once they have not changed for %v; if a writer pauses for longer, raise {Settle}", wait),
			slog.String("path", m.Path))
	}
	return now.Sub(since) >= wait
}

// inspect reports whether a file is still that version, can be read, and is not known to be unfinished.
func (s *Spool) inspect(m source.Member) (w writers, fit bool) {
	if !s.isPresent(m) {
		return 0, false
	}
	path := s.folder.Locate(m.Path)
	f, err := os.OpenFile(path, os.O_RDONLY|disk.NoWait, 0)
	if err != nil {
		if !errors.Is(err, fs.ErrNotExist) {
			s.notices.warn(m.Path, "cannot read a file, and will send it once that is possible", err)
		}
		return 0, false
	}
	defer f.Close()

	w = writersOf(f)
	if w == someWriter || isPlaceholder(path, m.Size) {
		s.notices.tellLater(m.Path, "not sending a file yet, since it is still open for writing")
		return w, false
	}
	// A writer may have made its last change and left since the first look.
	return w, s.isPresent(m)
}

// isPresent reports whether the folder has that version of the file.
func (s *Spool) isPresent(m source.Member) bool {
	info, err := os.Lstat(s.folder.Locate(m.Path))
	return err == nil && info.Mode().IsRegular() && s.folder.Member(m.Path, info) == m
}

// isPlaceholder reports whether a file is the empty one that Firefox puts beside a download, to keep its name free.
func isPlaceholder(path string, size int64) bool {
	if size > 0 {
		return false
	}
	_, err := os.Lstat(path + ".part")
	return err == nil
}

// remove deletes a file that has been sent, unless something has opened it to add more.
func (s *Spool) remove(m source.Member) {
	if _, fit := s.inspect(m); !fit {
		return
	}
	root, err := os.OpenRoot(s.cfg.Dir) // No link can lead the removal out of a Root.
	if err == nil {
		defer root.Close()
		err = root.Remove(filepath.FromSlash(m.Path))
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		s.notices.warn(m.Path, "cannot remove a file that has been sent", err)
	}
}
