package spool

import (
	"errors"
	"io/fs"
	"log/slog"
	"maps"
	"time"
)

// maxNotices bounds what is remembered between two scans, when events name ever new temporary files.
const maxNotices = 1 << 16

// notices tells the log why a path is not being sent: once, although every scan finds the reason anew.
type notices struct {
	log    *slog.Logger
	byPath map[string]*notice
}

type notice struct {
	text  string
	since time.Time
	told  bool
	fresh bool // The path has been seen since the last scan ended.
}

func newNotices(log *slog.Logger) notices { return notices{log: log, byPath: map[string]*notice{}} }

// warn tells of a fault at once. The cause may be nil.
func (ns notices) warn(path, text string, cause error) {
	n := ns.note(path, text)
	if n.told {
		return
	}
	n.told = true

	log := ns.log.With(slog.String("path", path))
	if pathErr, ok := errors.AsType[*fs.PathError](cause); ok {
		cause = pathErr.Err
	}
	if cause != nil {
		log = log.With(slog.Any("cause", cause))
	}
	log.Warn(text)
}

// tellLater tells of an everyday reason only once it has lasted.
func (ns notices) tellLater(path, text string) {
	if ns.byPath[path] == nil && len(ns.byPath) >= maxNotices {
		return
	}
	if n := ns.note(path, text); !n.told && time.Since(n.since) >= tellAfter {
		n.told = true
		ns.log.Info(text, slog.String("path", path))
	}
}

func (ns notices) note(path, text string) *notice {
	n := ns.byPath[path]
	if n == nil || n.text != text {
		n = &notice{text: text, since: time.Now()}
		ns.byPath[path] = n
	}
	n.fresh = true
	return n
}

// keep says that whatever has been told of a path still holds.
func (ns notices) keep(path string) {
	if n := ns.byPath[path]; n != nil {
		n.fresh = true
	}
}

// forgetStale is called after a scan, and forgets the reasons that it did not find.
func (ns notices) forgetStale() {
	maps.DeleteFunc(ns.byPath, func(_ string, n *notice) bool {
		stale := !n.fresh
		n.fresh = false
		return stale
	})
}
