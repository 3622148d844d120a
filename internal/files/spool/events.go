package spool

import (
	"errors"
	"io/fs"
	"log/slog"
	"path/filepath"
	"runtime"
	"strings"
	"sync"

	"github.com/fsnotify/fsnotify"
)

// maxChanged is the number of changed paths beyond which a scan replaces their list.
const maxChanged = 1 << 16

// events gathers the paths that the system says have changed. They only save waiting for the next scan.
type events struct {
	log     *slog.Logger
	watcher *fsnotify.Watcher // It is nil where there are no events.
	reader  sync.WaitGroup
	folders map[string]bool // These are being watched.
	warned  bool

	mu         sync.Mutex // It guards the fields below.
	changed    map[string]bool
	overflowed bool
}

func startEvents(log *slog.Logger) *events {
	e := &events{log: log, changed: map[string]bool{}, folders: map[string]bool{}}
	if runtime.GOOS != "linux" && runtime.GOOS != "windows" {
		return e // The other systems have kqueue, which would keep every file open.
	}
	watcher, err := fsnotify.NewWatcher()
	if err != nil {
		e.warn(err)
		return e
	}
	e.watcher = watcher
	e.reader.Go(e.read)
	return e
}

func (e *events) close() {
	if e.watcher != nil {
		_ = e.watcher.Close() // Nothing is lost with it.
		e.reader.Wait()
	}
}

// read runs until the watcher is closed.
func (e *events) read() {
	for {
		select {
		case event, open := <-e.watcher.Events:
			if !open {
				return
			}
			e.note(event)
		case _, open := <-e.watcher.Errors:
			if !open {
				return
			}
			// The usual error is that the kernel's queue has overflowed.
			e.mu.Lock()
			e.overflowed = true
			e.mu.Unlock()
		}
	}
}

func (e *events) note(event fsnotify.Event) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if len(e.changed) == maxChanged {
		e.overflowed = true
		return
	}
	left := event.Has(fsnotify.Remove) || event.Has(fsnotify.Rename)
	e.changed[event.Name] = e.changed[event.Name] || left
}

// take returns the paths that have changed since its last call, and reports whether there were more.
// A path's value says that something has been removed or renamed there.
func (e *events) take() (changed map[string]bool, overflowed bool) {
	e.mu.Lock()
	changed = e.changed
	overflowed = e.overflowed
	e.changed = map[string]bool{}
	e.overflowed = false
	e.mu.Unlock()

	for path, left := range changed {
		if left && e.folders[path] {
			e.unwatch(path)
		}
	}
	return changed, overflowed
}

// watch asks for the events of a folder's own entries.
func (e *events) watch(folder string) {
	if e.watcher == nil {
		return
	}
	err := e.watcher.Add(folder)
	switch {
	case err == nil:
		e.folders[folder] = true
	case !isGone(err) && !errors.Is(err, fs.ErrPermission):
		e.warn(err)
	}
}

// unwatch drops the watches of a folder that has moved and of those below it,
// which would go on to give events under their old paths.
func (e *events) unwatch(moved string) {
	below := moved + string(filepath.Separator)
	for folder := range e.folders {
		if folder == moved || strings.HasPrefix(folder, below) {
			_ = e.watcher.Remove(folder) // The system may have dropped the watch already.
			delete(e.folders, folder)
		}
	}
}

func (e *events) warn(err error) {
	if e.warned {
		return
	}
	e.warned = true
	e.log.Warn("the system will not report every new file, so some are found only by the next scan; "+
		"on Linux, raise fs.inotify.max_user_watches and max_user_instances", slog.Any("cause", err))
}
