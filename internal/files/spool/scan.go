package spool

import (
	"errors"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/rlncast/rlncast/internal/files/manifest"
	"github.com/rlncast/rlncast/internal/text/glob"
)

const (
	// minScanGap is the least time between two scans. Where there are no events, a new file waits up to this long to be seen.
	minScanGap = 2 * time.Second
	// scanCostFactor keeps the scans of a large folder to a hundredth of the time.
	scanCostFactor = 100

	// top is the path of the watched folder within itself.
	top = "."
)

// refresh looks at whatever the events have named, or at everything if a scan is due.
func (s *Spool) refresh(now time.Time) {
	changed, overflowed := s.events.take()
	if overflowed || !now.Before(s.scanAt) {
		began := time.Now()
		s.look(top)
		s.notices.forgetStale()
		s.scanAt = now.Add(max(minScanGap, scanCostFactor*time.Since(began)))
		return
	}

	for hostPath := range changed {
		if within, err := filepath.Rel(s.cfg.Dir, hostPath); err == nil && filepath.IsLocal(within) {
			s.look(filepath.ToSlash(within))
		}
	}
}

// look takes note of what is at a path within the folder, and of all that is below it.
func (s *Spool) look(within string) {
	hostPath := s.folder.Locate(within)
	if within != top && s.passesOver(within, hostPath) {
		return
	}
	info, err := os.Lstat(hostPath)
	if err == nil && info.Mode().IsRegular() && within != top {
		s.lookAtFile(within, info)
		return
	}

	delete(s.settling, within)
	delete(s.queued, within)
	switch {
	case isGone(err) && within != top:
	case err != nil:
		s.notices.warn(within, "cannot look at a path, and will try again", err)
	case info.IsDir():
		s.lookInFolder(within, hostPath)
	default:
		s.notices.warn(within, "leaving out a link, socket, FIFO or device", nil)
	}
}

// passesOver reports whether a path is not to be sent, whatever is there.
func (s *Spool) passesOver(within, hostPath string) bool {
	name := path.Base(within)
	if manifest.IsReserved(name) || slices.Contains(s.cfg.Own, hostPath) {
		return true
	}
	if slices.ContainsFunc(s.cfg.Ignore, func(p glob.Pattern) bool { return p.Matches(name) }) {
		s.notices.tellLater(within, s.cfg.Labels.Sprintf("not sending what has a temporary name; see {Ignore}"))
		return true
	}
	if err := checkPath(within); err != nil {
		s.notices.warn(within, "leaving out what cannot be sent under its name", err)
		return true
	}
	return false
}

func (s *Spool) lookInFolder(within, hostPath string) {
	// The watch comes first, so that no file can appear between the listing and the watch.
	s.events.watch(hostPath)
	children, err := os.ReadDir(hostPath)
	if err != nil && !isGone(err) {
		s.notices.warn(within, "cannot read a folder, and will try again", err)
	}
	for _, child := range children {
		s.look(path.Join(within, child.Name()))
	}
}

func (s *Spool) lookAtFile(within string, info fs.FileInfo) {
	m := s.folder.Member(within, info)
	if version, ok := s.queued[within]; ok && version == m.Version {
		return
	}
	if c := s.settling[within]; c != nil && c.version == m.Version {
		s.notices.keep(within)
		return
	}

	delete(s.queued, within)
	delete(s.settling, within)
	switch {
	case !s.cfg.WasSent(m):
		now := time.Now() // A scan can take long, so its start is no measure.
		s.settling[within] = &candidate{version: m.Version, since: now, dueAt: now.Add(s.cfg.Settle)}
	case s.cfg.RemoveSent:
		s.remove(m)
	}
}

// isGone reports whether err says that a path, or a folder above it, is no longer there.
func isGone(err error) bool { return errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR) }

// checkPath returns why a path within the folder has no place in a manifest, or nil.
// The folders above it have been checked.
func checkPath(within string) error {
	if strings.Count(within, "/") > manifest.MaxDepth || len(within) > manifest.MaxPath {
		return errors.New("it lies too deep")
	}
	return manifest.CheckName(path.Base(within))
}
