// Package feed follows, at a receiver, the senders of watched folders. From their
// heartbeats it tells when a link falls silent, and which files never arrived.
// It has no socket, file or clock. docs/watch.md describes what it reports.
package feed

import (
	"cmp"
	"context"
	"log/slog"
	"net/netip"
	"slices"
	"time"

	"github.com/rlncast/rlncast/internal/proto/throttle"
	"github.com/rlncast/rlncast/internal/text/term"
	"github.com/rlncast/rlncast/pkg/wire"
)

const (
	// silentAfter is the number of heartbeats in a row that must be lost. At 50%
	// random loss that happens about once in a million.
	silentAfter = 20
	// minInterval and maxInterval bound a sender's interval, which is untrusted.
	minInterval = 10 * time.Millisecond
	maxInterval = time.Hour

	// maxFeeds bounds the memory and the metrics that strangers' heartbeats can fill.
	maxFeeds = 64
	// retiredAfter is the silence after which a feed is forgotten.
	retiredAfter = 30 * 24 * time.Hour

	// A token bucket keeps forged heartbeats from flooding the log. It holds
	// logBurst lines, and gains one every logGap. What it holds back is told later.
	logGap   = 5 * time.Millisecond
	logBurst = 1000
)

// Config is what a Tracker needs from its surroundings.
type Config struct {
	// Lacks reports whether the receiver's folder is known to lack a file.
	Lacks func(wire.SentFile) bool
	Log   *slog.Logger
}

// State is a feed at one moment, as rlncast.Feed describes it.
type State struct {
	ID       string
	Name     string
	Sender   netip.Addr
	HeardAt  time.Time
	Silent   bool
	Silences uint64
	Sent     uint64
	Missed   uint64
}

// Tracker follows any number of feeds. One goroutine uses it.
type Tracker struct {
	cfg   Config
	feeds []*feed
	lines throttle.Bucket
}

type feed struct {
	State
	id       wire.TransferID
	interval time.Duration // It is 0 until the first heartbeat.
	// quietSince is the time of the last heartbeat, or else of the Tracker's start.
	quietSince time.Time
	ledger     ledger
}

// New returns a Tracker that goes on from an earlier one's Records.
func New(cfg Config, earlier []Record, now time.Time) *Tracker {
	t := &Tracker{cfg: cfg, lines: throttle.New(logGap, logBurst)}
	for _, r := range earlier[:min(len(earlier), maxFeeds)] {
		t.feeds = append(t.feeds, r.restore(now))
	}
	return t
}

// Had takes note of a batch whose files need no further word: they have been stored, or were not wanted.
func (t *Tracker) Had(now time.Time, b wire.Batch) {
	if f := t.find(now, b.Feed); f != nil {
		f.ledger.add(b.First, uint64(b.Files))
	}
}

// Heartbeat takes in a heartbeat. Files numbered pending or above may be in
// transfers that are still open here. It reports whether there is news for Records.
func (t *Tracker) Heartbeat(now time.Time, id wire.TransferID, h *wire.Heartbeat, from netip.Addr, pending uint64) (news bool) {
	f := t.find(now, id)
	if f == nil {
		return false
	}
	silence := now.Sub(f.quietSince)
	f.quietSince = now
	f.HeardAt = now
	if !t.lines.HasToken(now) {
		return false
	}

	isNew := f.interval == 0
	f.Name = term.Clean(h.Name)
	f.Sender = from
	f.Sent = h.Sent
	f.interval = min(max(h.Interval, minInterval), maxInterval)
	switch {
	case isNew:
		t.log(f, slog.LevelInfo, "hearing the sender of a watched folder")
	case f.Silent:
		f.Silent = false
		t.log(f, slog.LevelWarn, "the link is back", slog.Duration("after", silence.Round(time.Second/10)))
	}

	before := f.ledger.accounted
	t.account(f, min(h.Sent, pending), isNew)
	t.name(now, f, h)
	return isNew || f.ledger.accounted != before
}

// account counts the files below a number that have not arrived.
func (t *Tracker) account(f *feed, below uint64, isNew bool) {
	// An earlier receiver may have put what came before the first heartbeat into the same folder.
	absent := f.ledger.settle(below, !isNew)
	switch {
	case absent == 0:
	case isNew:
		t.log(f, slog.LevelWarn, "files were sent before this receiver first heard their sender; "+
			"of the latest, those that are not in its folder will be named as missed", slog.Uint64("files", absent))
	default:
		f.Missed += absent
		t.log(f, slog.LevelWarn, "missed files", slog.Uint64("files", absent))
	}
}

// name logs those of a heartbeat's files that were missed, and have not been named yet.
func (t *Tracker) name(now time.Time, f *feed, h *wire.Heartbeat) {
	for i, file := range h.Files {
		if !t.lines.HasToken(now) {
			return
		}
		unnamed, counted := f.ledger.takeUnnamed(h.First + uint64(i))
		if !unnamed || !counted && !t.cfg.Lacks(file) {
			continue
		}
		if !counted {
			f.Missed++
		}
		t.log(f, slog.LevelWarn, "missed a file", slog.String("path", term.Clean(file.Path)), slog.Uint64("bytes", file.Size))
	}
}

// Poll notices the feeds that have fallen silent. Call it several times a second.
func (t *Tracker) Poll(now time.Time) {
	t.feeds = slices.DeleteFunc(t.feeds, func(f *feed) bool { return now.Sub(f.HeardAt) >= retiredAfter })
	for _, f := range t.feeds {
		patience := silentAfter * f.interval
		if f.interval == 0 || f.Silent || now.Sub(f.quietSince) < patience {
			continue
		}
		f.Silent = true
		f.Silences++
		t.log(f, slog.LevelWarn, "the link is silent: no heartbeat from the sender of a watched folder",
			slog.Duration("for", patience))
	}
}

// States returns the feeds whose heartbeats have been heard.
func (t *Tracker) States() (states []State) {
	for _, f := range t.feeds {
		if f.interval > 0 {
			states = append(states, f.State)
		}
	}
	return states
}

// find returns a feed, which it adds if need be. It returns nil if there are too many that are being heard.
func (t *Tracker) find(now time.Time, id wire.TransferID) *feed {
	if i := slices.IndexFunc(t.feeds, func(f *feed) bool { return f.id == id }); i >= 0 {
		return t.feeds[i]
	}
	if len(t.feeds) == maxFeeds {
		oldest := slices.MinFunc(t.feeds, func(a, b *feed) int { return a.HeardAt.Compare(b.HeardAt) })
		if !oldest.Silent && oldest.interval > 0 {
			return nil
		}
		t.feeds = slices.DeleteFunc(t.feeds, func(f *feed) bool { return f == oldest })
	}

	f := &feed{State: State{ID: id.String(), HeardAt: now}, id: id, quietSince: now}
	t.feeds = append(t.feeds, f)
	return f
}

func (t *Tracker) log(f *feed, level slog.Level, text string, about ...slog.Attr) {
	t.lines.Take()
	about = append(about, slog.String("feed", cmp.Or(f.Name, f.ID)), slog.String("sender", f.Sender.String()))
	t.cfg.Log.LogAttrs(context.Background(), level, text, about...)
}
