package feed

import (
	"fmt"
	"log/slog"
	"math"
	"net/netip"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rlncast/rlncast/pkg/wire"
)

const (
	interval    = time.Second
	nonePending = math.MaxUint64
)

// rig is a Tracker with a clock and a log. Its folder has the files with even numbers.
type rig struct {
	*Tracker
	t   *testing.T
	now time.Time
	log strings.Builder
}

func newRig(t *testing.T, earlier []Record) *rig {
	r := &rig{t: t, now: time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)}
	r.Tracker = New(Config{
		Lacks: func(f wire.SentFile) bool { return f.Size%2 == 1 },
		Log:   slog.New(slog.NewTextHandler(&r.log, nil)),
	}, earlier, r.now)
	return r
}

// beat gives the heartbeat of a feed that has sent so many files, and names them all.
func (r *rig) beat(id wire.TransferID, sent, pending uint64) {
	h := &wire.Heartbeat{Name: "gate", Interval: interval, Sent: sent}
	for i := range sent {
		h.Files = append(h.Files, wire.SentFile{Path: fmt.Sprint("f", i), Size: i})
	}
	r.Heartbeat(r.now, id, h, netip.IPv6Loopback(), pending)
}

func (r *rig) had(first uint64, files uint32) {
	r.Had(r.now, wire.Batch{Feed: 1, First: first, Files: files})
}

func (r *rig) wait(d time.Duration) {
	r.now = r.now.Add(d)
	r.Poll(r.now)
}

// wantMissed checks the count, and the names in the log.
func (r *rig) wantMissed(names ...string) {
	r.t.Helper()
	got := regexp.MustCompile(`\bf\d+\b`).FindAllString(r.log.String(), -1)
	if missed := r.States()[0].Missed; !slices.Equal(got, names) || missed != uint64(len(names)) {
		r.t.Errorf("counted %d and named %v, want %v", missed, got, names)
	}
}

func TestSilenceIsToldOnceEachWay(t *testing.T) {
	r := newRig(t, nil)
	r.beat(1, 0, nonePending)
	r.wait((silentAfter - 1) * interval)
	if r.States()[0].Silent {
		t.Error("it is silent too soon")
	}
	for range 3 {
		r.wait(time.Hour)
	}
	silent := r.States()[0].Silent
	for range 3 {
		r.beat(1, 0, nonePending)
	}

	log := r.log.String()
	state := r.States()[0]
	if !silent || state.Silent || state.Silences != 1 || strings.Count(log, "is silent") != 1 || strings.Count(log, "is back") != 1 {
		t.Errorf("%+v after\n%s", state, log)
	}
}

func TestMissedFilesAreNamedOnce(t *testing.T) {
	r := newRig(t, nil)
	r.beat(1, 0, nonePending)
	r.had(4, 2)
	r.had(0, 2)
	r.beat(1, 9, 6)
	r.wantMissed("f2", "f3")

	r.had(6, 2)
	r.beat(1, 9, nonePending)
	r.beat(1, 9, nonePending)
	r.beat(1, 3, nonePending) // An old heartbeat changes nothing.
	r.wantMissed("f2", "f3", "f8")
}

func TestABatchThatIsSentAgainReplacesTheFirstAttempt(t *testing.T) {
	r := newRig(t, nil)
	r.beat(1, 0, nonePending)
	r.had(0, 4)
	r.had(0, 2)
	r.beat(1, 3, nonePending)
	r.wantMissed("f2")
}

func TestALatecomerMissesOnlyWhatItsFolderLacks(t *testing.T) {
	r := newRig(t, nil)
	r.had(3, 1)
	r.beat(1, 6, nonePending)
	r.wantMissed("f1", "f5")
}

func TestARestartGoesOnFromTheRecords(t *testing.T) {
	before := newRig(t, nil)
	before.beat(1, 0, nonePending)
	before.had(0, 2)
	before.beat(1, 2, nonePending)
	before.had(2, 2)

	r := newRig(t, before.Records())
	r.wait(silentAfter * interval)
	if !r.States()[0].Silent {
		t.Error("a sender that is never heard again should count as silent")
	}
	r.beat(1, 5, nonePending)
	r.wantMissed("f4")
}

func TestStrangersFillNeitherMemoryNorTheLog(t *testing.T) {
	r := newRig(t, nil)
	for id := range wire.TransferID(10 * maxFeeds) {
		r.beat(id+1, 100, nonePending)
	}
	for i := range uint64(5 * maxRuns) {
		r.had(1000+2*i, 1)
	}
	if lines := strings.Count(r.log.String(), "\n"); lines > logBurst+3 {
		t.Errorf("%d lines at one moment", lines)
	}
	l := &r.feeds[0].ledger
	had := len(l.had)
	l.settle(1<<40, true)
	if len(r.feeds) != maxFeeds || had > maxRuns || len(l.unnamed) > maxRuns {
		t.Errorf("%d feeds, %d batches and %d gaps", len(r.feeds), had, len(l.unnamed))
	}
}
