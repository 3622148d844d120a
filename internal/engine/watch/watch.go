// Package watch sends the files of a watched folder: it joins the folder, its
// state, a queue of batches, the heartbeat, and package tx for each transfer.
// docs/watch.md gives the rules.
package watch

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"slices"
	"time"

	"github.com/rlncast/rlncast/internal/engine/tx"
	"github.com/rlncast/rlncast/internal/files/sentlog"
	"github.com/rlncast/rlncast/internal/files/source"
	"github.com/rlncast/rlncast/internal/files/spool"
	"github.com/rlncast/rlncast/internal/sys/failure"
	"github.com/rlncast/rlncast/internal/text/glob"
	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/wire"
)

const (
	// An idle sender looks at the folder a few times within the settling time, and
	// within these bounds. The files that are finished in between go in one batch.
	pollsPerSettle = 4
	minPollGap     = 10 * time.Millisecond
	maxPollGap     = 500 * time.Millisecond

	// oneWayFileTime is the time that a receiver gets to create and sync each file
	// before the next batch comes, since one way it cannot ask for more.
	oneWayFileTime = time.Millisecond

	// maxPause is the longest pause after failures that no file is to blame for.
	maxPause = 8 * time.Second
)

// Config is a watched folder as its user asked for it. Package rlncast documents
// the options, and has filled in their defaults. A field may be zero only if its
// comment says what that means.
type Config struct {
	Dir string
	// Transfer is what every transfer is made from. It lacks Open.
	Transfer tx.Config

	State      string // Empty is a file in the user's state folder.
	Settle     time.Duration
	Ignore     []glob.Pattern // Nil ignores nothing.
	RemoveSent bool
	Heartbeat  time.Duration // Zero chooses the interval from the rate.

	// OnDone and OnBacklog may be nil.
	OnDone    func(Result, error)
	OnBacklog func(files int)
}

// Result is a transfer that has ended, as rlncast.Batch describes it.
type Result struct {
	Report report.Sender
	Paths  []string
}

// watcher is one run. Only the heart works on another goroutine.
type watcher struct {
	cfg   Config
	log   *slog.Logger
	state *sentlog.Log
	spool *spool.Spool
	heart *heart
	queue queue

	outages int // So many transfers in a row have failed through no fault of their files.
}

// Run sends the folder's files until ctx ends or this host fails, and returns that cause.
func Run(ctx context.Context, cfg Config) error {
	if err := tx.Check(cfg.Transfer); err != nil {
		return err
	}
	dir, err := resolveFolder(cfg.Dir)
	if err != nil {
		return cfg.Transfer.Labels.Errorf("cannot watch %q: %w", cfg.Dir, err)
	}
	state, statePath, err := openState(cfg, dir)
	if err != nil {
		return err
	}
	defer state.Close()

	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	heart, err := startHeart(ctx, cfg, dir, state, fail)
	if err != nil {
		return err
	}

	w := &watcher{cfg: cfg, log: cfg.Transfer.Log, state: state, heart: heart}
	w.spool = spool.Open(spool.Config{
		Dir:        dir,
		Settle:     cfg.Settle,
		Ignore:     cfg.Ignore,
		Own:        sentlog.Files(statePath),
		WasSent:    state.Has,
		RemoveSent: cfg.RemoveSent,
		Log:        w.log,
		Labels:     cfg.Transfer.Labels,
	})
	defer w.spool.Close()

	w.log.Info("watching", slog.String("folder", dir), slog.String("state", statePath),
		slog.Uint64("sent_before", state.Recent().Sent()))
	err = w.run(ctx)
	if heartErr := heart.stop(); heartErr != nil {
		return heartErr
	}
	return err
}

func (w *watcher) run(ctx context.Context) error {
	pollGap := min(max(w.cfg.Settle/pollsPerSettle, minPollGap), maxPollGap)
	var resumeAt time.Time
	for ctx.Err() == nil {
		now := time.Now()
		for _, m := range w.spool.Poll(now) {
			w.queue.add(m, w.state.HasPath(m.Path))
		}
		if w.cfg.OnBacklog != nil {
			w.cfg.OnBacklog(w.spool.Backlog())
		}

		if now.Before(resumeAt) {
			sleep(ctx, min(time.Until(resumeAt), pollGap))
			continue
		}
		b, ok := w.queue.next(now, w.spool.Confirm)
		if !ok {
			sleep(ctx, pollGap)
			continue
		}

		var err error
		if resumeAt, err = w.deliver(ctx, b); err != nil {
			return err
		}
	}
	return failure.Interrupted(ctx)
}

// deliver sends a batch, and records it or queues it again. It returns when the
// next may start. Its error ends the run.
func (w *watcher) deliver(ctx context.Context, b batch) (resumeAt time.Time, err error) {
	began := time.Now()
	a := w.send(ctx, b)
	if a.err == nil {
		err = w.record(b.files)
	}
	if a.started() && w.cfg.OnDone != nil {
		w.cfg.OnDone(Result{Report: a.report, Paths: b.paths()}, a.err)
	}

	switch {
	case a.err == nil:
		w.outages = 0
	case ctx.Err() != nil:
		return began, nil
	case a.blamesFiles():
		w.logFailure(b, a.err, w.queue.blame(time.Now(), b))
	case errors.As(a.err, new(*failure.OptionError)):
		return began, a.err
	default:
		pause := backoff(w.outages, maxPause)
		w.outages++
		w.queue.putBack(b)
		w.logFailure(b, a.err, pause)
		return time.Now().Add(pause), nil
	}

	if a.report.OneWay {
		began = began.Add(time.Duration(len(b.files)) * oneWayFileTime)
	}
	return began, err
}

// send runs one transfer.
func (w *watcher) send(ctx context.Context, b batch) (a attempt) {
	place := wire.Batch{
		Feed:    w.state.Feed(),
		First:   w.state.Recent().Sent(),
		Files:   uint32(len(b.files)),
		Revised: b.revised,
	}
	cfg := w.cfg.Transfer
	cfg.Open = func() (*source.Input, error) {
		in, err := w.spool.Folder().OpenBatch(b.files, place, source.Options{Log: cfg.Log, Labels: cfg.Labels})
		a.unopened = err != nil
		return in, err
	}
	a.report, a.err = tx.Run(ctx, cfg)
	return a
}

// record makes files count as sent. Only then may they be removed, or named in a heartbeat.
func (w *watcher) record(files []source.Member) error {
	err := w.state.Add(files)
	if err == nil {
		w.heart.update(w.state.Recent())
		err = w.state.Shorten(func(path string) bool {
			_, err := os.Lstat(w.spool.Folder().Locate(path))
			return errors.Is(err, fs.ErrNotExist)
		})
	}
	if err != nil {
		return fmt.Errorf("cannot record what has been sent: %w", err)
	}

	for _, m := range files {
		w.log.Debug("sent", slog.String("path", m.Path))
		w.spool.Sent(m)
	}
	return nil
}

func (w *watcher) logFailure(b batch, err error, retryIn time.Duration) {
	w.log.Warn("a transfer failed, and its files will be tried again",
		slog.Int("files", len(b.files)),
		slog.String("first", b.files[0].Path),
		slog.Duration("in", retryIn),
		slog.Any("cause", err))
}

// attempt is how one transfer went.
type attempt struct {
	report   report.Sender
	err      error
	unopened bool // The files could not be opened.
}

func (a attempt) started() bool { return a.report.Version != 0 }

// blamesFiles reports whether other files might have got through where these have failed.
func (a attempt) blamesFiles() bool {
	if mistake, ok := errors.AsType[*failure.OptionError](a.err); ok {
		// Both of these limits depend on the payload's size.
		return mistake.Option == "K" || mistake.Option == "Outage"
	}
	if a.unopened || errors.Is(a.err, failure.ErrSourceChanged) {
		return true
	}

	// Too few receivers, or one that has vanished, would have failed any batch.
	hadTrouble := func(p report.Peer) bool { return !p.Verified && p.State != report.Silent }
	return errors.Is(a.err, failure.ErrIncomplete) && (a.report.OneWay || slices.ContainsFunc(a.report.Receivers, hadTrouble))
}

// sleep returns after some time, or when ctx ends.
func sleep(ctx context.Context, d time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
}
