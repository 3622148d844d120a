package rx

import (
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rlncast/rlncast/internal/files/store"
	"github.com/rlncast/rlncast/internal/proto/receiver"
	"github.com/rlncast/rlncast/internal/sys/cputime"
	"github.com/rlncast/rlncast/internal/sys/udp"
)

const (
	// maxUnreported is how many ended transfers may wait for the disk, the
	// model or the user before the packet loop waits too.
	maxUnreported = 64
	// progressPeriod is often enough for a progress bar.
	progressPeriod = 200 * time.Millisecond
)

// results closes sinks, runs the model and calls the user, off the packet loop.
type results struct {
	cfg      Config
	endpoint *udp.Endpoint
	jobs     chan func()
	worker   sync.WaitGroup

	progressAt   time.Time   // When the next progress event is due.
	progressBusy atomic.Bool // The last progress event is still being handled.

	// The worker writes these for the latest transfer to end.
	last    Result
	lastErr error
}

// timedSink is a sink that remembers the processor time used before it.
type timedSink struct {
	store.Sink
	cpuBefore time.Duration
}

func newTimedSink(sink store.Sink) *timedSink {
	return &timedSink{Sink: sink, cpuBefore: cputime.Used()}
}

func startResults(cfg Config, endpoint *udp.Endpoint) *results {
	r := &results{cfg: cfg, endpoint: endpoint, jobs: make(chan func(), maxUnreported)}
	r.worker.Go(func() {
		for job := range r.jobs {
			job()
		}
	})
	return r
}

// ended takes over a transfer that has ended, and its sink if it got one.
func (r *results) ended(o receiver.Outcome) {
	sink, _ := o.Sink.(*timedSink)
	if sink != nil {
		o.Report.CPUSeconds = (cputime.Used() - sink.cpuBefore).Seconds()
	}
	r.jobs <- func() {
		var paths []string
		if sink != nil {
			paths = r.closeSink(sink, o.Err)
		}
		r.closeRecord(o.Recorder, o.Report.Name)
		r.deliver(Result{Report: o.Compare(), Paths: paths}, o.Err)
	}
}

// storedFiles reports whether a transfer that ended with this error has put files in their places.
func storedFiles(outcome error) bool {
	return outcome == nil || errors.Is(outcome, store.ErrPartlyStored)
}

// closeSink returns the paths of what the transfer has stored.
func (r *results) closeSink(sink store.Sink, outcome error) (paths []string) {
	if storedFiles(outcome) {
		paths = sink.Paths()
	}
	if err := sink.Close(); err != nil && !errors.Is(outcome, err) {
		r.cfg.Log.Warn("could not tidy up after the transfer", slog.Any("error", err))
	}
	return paths
}

func (r *results) deliver(result Result, err error) {
	if len(result.Paths) > 0 {
		result.Report.Path = result.Paths[0]
	}
	if drops := result.Report.Measured.SocketDrops; drops > 0 {
		r.cfg.Log.Warn(r.endpoint.Conn().DropHint(), slog.Uint64("socket_drops", drops))
	}
	r.last = result
	r.lastErr = err
	if r.cfg.OnDone != nil {
		r.cfg.OnDone(result, err)
	}
}

// progress tells the user the receiver's state, if that is due and the worker is free.
func (r *results) progress(now time.Time, of *receiver.Receiver, feeds *feeds) {
	if r.cfg.OnProgress == nil || now.Before(r.progressAt) {
		return
	}
	r.progressAt = now.Add(progressPeriod)
	if len(r.jobs) > 0 || r.progressBusy.Swap(true) {
		return
	}
	snapshots := of.Snapshots(now)
	p := Progress{Counts: of.Counts(), Feeds: feeds.snapshot()}
	r.jobs <- func() {
		defer r.progressBusy.Store(false)
		for _, s := range snapshots {
			p.Transfers = append(p.Transfers, Transfer{Report: s.Compare(), State: s.State, Covered: s.Covered})
		}
		r.cfg.OnProgress(p)
	}
}

// close waits for the jobs in hand, and returns the outcome of the last transfer.
func (r *results) close() (Result, error) {
	close(r.jobs)
	r.worker.Wait()
	return r.last, r.lastErr
}
