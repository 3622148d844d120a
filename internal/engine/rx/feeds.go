package rx

import (
	"encoding/binary"
	"errors"
	"io/fs"
	"net/netip"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rlncast/rlncast/internal/files/disk"
	"github.com/rlncast/rlncast/internal/files/history"
	"github.com/rlncast/rlncast/internal/proto/feed"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/proto/receiver"
	"github.com/rlncast/rlncast/pkg/wire"
)

const (
	// maxFeedJobs is how many heartbeats and batches may wait for the disk or the log.
	maxFeedJobs = 256
	// feedPollGap is short beside the silence that counts as a dead link.
	feedPollGap = 100 * time.Millisecond
	// feedSaveGap is how often the time of the last heartbeat is saved, if there is no other news.
	feedSaveGap = time.Hour
)

// feeds follows the senders of watched folders, off the packet loop. A nil one does nothing.
type feeds struct {
	tracker *feed.Tracker
	save    func([]feed.Record)
	// jobs run on the worker, and report whether there is news to save.
	jobs   chan func(now time.Time) bool
	worker sync.WaitGroup
	states atomic.Pointer[[]feed.State]

	lastDeclined wire.TransferID // Only the packet loop uses it.
}

// startFeeds is given the receiver's folder, or "" if it has none.
func startFeeds(cfg Config, folder string) *feeds {
	f := &feeds{jobs: make(chan func(time.Time) bool, maxFeedJobs), save: func([]feed.Record) {}}
	var earlier []feed.Record
	if place, err := filepath.Abs(folder); folder != "" && err == nil {
		key := binary.BigEndian.AppendUint64(nil, hashOf(place, cfg.Net.Group.String()))
		file := history.OpenFeeds(disk.StateFolders(), key)
		earlier = file.Load()
		f.save = file.Save
	}

	lacks := func(file wire.SentFile) bool { return folder != "" && folderLacks(folder, file) }
	f.tracker = feed.New(feed.Config{Lacks: lacks, Log: cfg.Log}, earlier, time.Now())
	f.worker.Go(f.work)
	return f
}

func (f *feeds) work() {
	ticker := time.NewTicker(feedPollGap)
	defer ticker.Stop()
	savedAt := time.Now()
	for {
		select {
		case job, open := <-f.jobs:
			if !open {
				return
			}
			if now := time.Now(); job(now) || now.Sub(savedAt) >= feedSaveGap {
				f.save(f.tracker.Records())
				savedAt = now
			}
		case <-ticker.C:
			if len(f.jobs) == 0 { // After a stall, the heartbeats that have waited come first.
				f.tracker.Poll(time.Now())
			}
		}
		f.states.Store(new(f.tracker.States()))
	}
}

func (f *feeds) close() {
	if f != nil {
		close(f.jobs)
		f.worker.Wait()
	}
}

// snapshot returns the feeds as they stand.
func (f *feeds) snapshot() []feed.State {
	if f == nil || f.states.Load() == nil {
		return nil
	}
	return *f.states.Load()
}

// heartbeat never blocks, since a later heartbeat says all that a dropped one did.
func (f *feeds) heartbeat(now time.Time, id wire.TransferID, h *wire.Heartbeat, from netip.AddrPort, r *receiver.Receiver) {
	if f == nil {
		return
	}
	kept := *h // The opener makes Files anew for each message.
	pending := r.Pending(now, id)
	select {
	case f.jobs <- func(now time.Time) bool { return f.tracker.Heartbeat(now, id, &kept, from.Addr(), pending) }:
	default:
	}
}

// announced keeps the files of a batch that the receiver does not want from counting as missed.
func (f *feeds) announced(id wire.TransferID, a *wire.Announce, r *receiver.Receiver) {
	if f != nil && a.Batch.InFeed() && id != f.lastDeclined && r.Declined(id) {
		f.lastDeclined = id
		f.had(a.Batch)
	}
}

// ended takes note of a batch that has been stored. The log has named any files that it had to pass over.
func (f *feeds) ended(o receiver.Outcome) {
	if f != nil && o.Batch.InFeed() && storedFiles(o.Err) {
		f.had(o.Batch)
	}
}

func (f *feeds) had(b wire.Batch) {
	f.jobs <- func(now time.Time) bool {
		f.tracker.Had(now, b)
		return true
	}
}

// folderLacks reports whether a folder is known to have no file of that path, size and time.
func folderLacks(folder string, file wire.SentFile) bool {
	mayBeShortened := len(file.Path) == payload.MaxName
	within := filepath.FromSlash(file.Path)
	if mayBeShortened || !filepath.IsLocal(within) {
		return false
	}
	found, err := os.Lstat(filepath.Join(folder, within))
	if err != nil {
		return !errors.Is(err, fs.ErrPermission)
	}

	// Some file systems keep times coarsely: FAT to two seconds.
	const coarsestTime = 2 * time.Second
	offBy := found.ModTime().Sub(file.ModTime).Abs()
	rounded := found.ModTime().Nanosecond()%int(time.Millisecond) == 0 && offBy <= coarsestTime
	return uint64(found.Size()) != file.Size || offBy >= time.Microsecond && !rounded
}
