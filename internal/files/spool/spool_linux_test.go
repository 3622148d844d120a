package spool

import (
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"
	"golang.org/x/sys/unix"

	"github.com/rlncast/rlncast/internal/files/source"
	"github.com/rlncast/rlncast/internal/sys/failure"
	"github.com/rlncast/rlncast/internal/sys/must"
	"github.com/rlncast/rlncast/pkg/wire"
	"github.com/rlncast/rlncast/test/testenv"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// settle is so long that only the rig's clock can pass it.
const settle = time.Hour

type rig struct {
	*Spool
	t    *testing.T
	log  strings.Builder
	sent map[source.Member]bool
}

func newRig(t *testing.T) *rig {
	r := &rig{t: t, sent: map[source.Member]bool{}}
	r.Spool = Open(Config{
		Dir:     t.TempDir(),
		Settle:  settle,
		WasSent: func(m source.Member) bool { return r.sent[m] },
		Log:     slog.New(slog.NewTextHandler(&r.log, nil)),
	})
	t.Cleanup(r.Close)
	return r
}

func (r *rig) write(name, content string) string {
	path := r.folder.Locate(name)
	must.Do(os.MkdirAll(filepath.Dir(path), 0o755))
	must.Do(os.WriteFile(path, []byte(content), 0o644))
	return path
}

// wantAfter scans, and checks which files are finished so long after now.
func (r *rig) wantAfter(d time.Duration, want ...string) []source.Member {
	r.t.Helper()
	r.scanAt = time.Time{}
	finished := r.Poll(time.Now().Add(d + time.Minute))
	var got []string
	for _, m := range finished {
		got = append(got, m.Path)
	}
	if !slices.Equal(got, want) {
		r.t.Fatalf("after %v: got %q, want %q", d, got, want)
	}
	return finished
}

// awaitSeen waits until a file is settling, with no periodic scan to help.
func (r *rig) awaitSeen(name string) {
	r.t.Helper()
	for deadline := time.Now().Add(time.Minute); r.settling[name] == nil; time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			r.t.Fatalf("%s was not seen", name)
		}
		r.scanAt = deadline.Add(time.Hour)
		r.Poll(time.Now())
	}
}

func TestAFileIsFinishedOnceItIsQuietAndClosed(t *testing.T) {
	r := newRig(t)
	r.write("a.b", "quiet")
	r.write("a/b", "quiet")
	r.write("firefox", "")
	part := r.write("firefox.part", "unfinished")
	open := must.Get(os.OpenFile(part, os.O_WRONLY, 0))
	r.wantAfter(0)
	r.wantAfter(settle, "a/b", "a.b")
	r.wantAfter(100 * settle)

	must.Do(open.Close())
	must.Do(os.Rename(part, r.folder.Locate("firefox")))
	r.wantAfter(200*settle, "firefox")
}

func TestAQueuedFileThatChangesSettlesAgain(t *testing.T) {
	r := newRig(t)
	r.write("d/changes", "one")
	gone := r.write("d/goes", "one")
	r.write("d/stays", "one")
	queued := r.wantAfter(settle, "d/changes", "d/goes", "d/stays")
	r.write("d/changes", "longer")
	must.Do(os.Remove(gone))

	for i, m := range queued {
		in, err := r.Folder().OpenBatch([]source.Member{m}, wire.Batch{}, source.Options{})
		if err == nil {
			must.Do(in.Close())
		}
		if fit := i == 2; r.Confirm(m) != fit || errors.Is(err, failure.ErrSourceChanged) == fit {
			t.Errorf("%s: fit should be %v, and opening it gave %v", m.Path, fit, err)
		}
	}
	r.wantAfter(0)
	r.wantAfter(settle, "d/changes")
}

func TestOnlyTheVersionThatWasSentIsRemoved(t *testing.T) {
	r := newRig(t)
	r.cfg.RemoveSent = true
	paths := []string{r.write("again", "one"), r.write("crash", "one"), r.write("reopened", "one"), r.write("sent", "one")}
	queued := r.wantAfter(settle, "again", "crash", "reopened", "sent")
	r.write("again", "longer")
	open := must.Get(os.OpenFile(paths[2], os.O_WRONLY, 0))
	defer open.Close()
	for _, m := range queued {
		r.sent[m] = true
		if m.Path != "crash" {
			r.Sent(m)
		}
	}
	clear(r.queued) // That is all that a restart forgets.

	r.wantAfter(settle, "again")
	for i, stays := range []bool{true, false, true, false} {
		if _, err := os.Stat(paths[i]); (err == nil) != stays {
			t.Errorf("%s: %v", paths[i], err)
		}
	}
}

func TestEventsFollowFoldersThatMove(t *testing.T) {
	r := newRig(t)
	r.wantAfter(0)
	r.write("a/b/one", "")
	r.awaitSeen("a/b/one")
	must.Do(os.Rename(r.folder.Locate("a"), r.folder.Locate("c")))
	r.awaitSeen("c/b/one")
	r.write("c/b/two", "")
	r.awaitSeen("c/b/two")
}

func TestScansFindWhatNoEventNames(t *testing.T) {
	r := newRig(t)
	r.wantAfter(0)
	r.events.unwatch(r.cfg.Dir)
	r.write("after an overflow", "")
	r.events.mu.Lock()
	r.events.overflowed = true
	r.events.mu.Unlock()
	r.awaitSeen("after an overflow")

	r.events.unwatch(r.cfg.Dir)
	r.write("in time", "")
	r.Poll(r.scanAt)
	if r.Backlog() != 2 {
		t.Errorf("it knows of %d files", r.Backlog())
	}
}

func TestFilesOfAnotherUser(t *testing.T) {
	testenv.Root(t)
	r := newRig(t)
	r.write("readable", "one")
	secret := r.write("secret", "one")
	must.Do(os.Chmod(secret, 0o600))
	must.Do(os.Chown(secret, 1, 1))
	must.Do(os.Chown(r.folder.Locate("readable"), 1, 1))

	// This thread gives up root's capabilities, and ends with the test since it stays locked.
	runtime.LockOSThread()
	var none [2]unix.CapUserData
	must.Do(unix.Capset(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &none[0]))

	r.wantAfter(settle)
	r.wantAfter(blindFactor*settle, "readable")
	r.wantAfter(2 * blindFactor * settle)
	if log := r.log.String(); strings.Count(log, "cannot read a file") != 1 || strings.Count(log, "cannot see whether") != 1 {
		t.Errorf("the log has\n%s", log)
	}
}
