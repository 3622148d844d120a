package relay

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rlncast/rlncast/internal/engine/tx"
	"github.com/rlncast/rlncast/internal/files/source"
	"github.com/rlncast/rlncast/internal/files/store"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/proto/proof"
	"github.com/rlncast/rlncast/internal/proto/receiver"
	"github.com/rlncast/rlncast/internal/sys/failure"
	"github.com/rlncast/rlncast/internal/text/term"
	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/wire"
)

const (
	// handOverWait bounds the wait for an earlier sender's port. It is twice the silence
	// after which a receiver lets a restarted sender's transfer supersede the old one.
	handOverWait = time.Second
	// returnTime is how long a sender that may be continuing another's work stays for that
	// one's receivers. It is twice the silence after which a direct receiver asks again.
	returnTime = 2 * time.Second
)

// onward is one transfer that is being passed on. The receiver's packet loop writes
// upstream, and the sender's goroutines write the other pointers.
type onward struct {
	cfg     tx.Config
	name    string
	payload *source.Arriving
	tap     *watchedTap
	lag     *lag // It is nil unless the payload is a stream that arrives one way.
	wake    func()

	// continues says that receivers may still be waiting for an earlier sender of this payload.
	continues bool
	// stayUntil is how long the sender stays for them. Only its own goroutine uses it.
	stayUntil time.Time

	upstream atomic.Pointer[receiver.Upstream]
	standing atomic.Pointer[receiver.Standing]
	declined atomic.Pointer[[]report.Decline]

	ctx  context.Context
	stop context.CancelCauseFunc
	done chan struct{} // It is closed when the sender has ended.
}

func newOnward(cfg tx.Config, a *wire.Announce, route wire.Route, notary proof.Notary, wake func()) *onward {
	o := &onward{
		name:    term.Clean(a.Name),
		payload: source.NewArriving(payload.InfoOf(a), cfg.Labels),
		wake:    wake,
		done:    make(chan struct{}),
		// A relay that joins late may have been started again.
		continues: a.Sent > 0,
	}
	o.tap = &watchedTap{Tap: o.payload, size: a.Size}
	if a.OneWay && payload.Kind(a.Kind) == payload.Stream {
		o.allowLag(cfg.Log)
	}
	if notary != nil {
		o.payload.KeepCuts() // The proofs are of the sender's own generations.
	}
	o.ctx, o.stop = context.WithCancelCause(context.Background())
	o.upstream.Store(&receiver.Upstream{Gathering: a.Gathering, Arriving: true})
	o.standing.Store(&receiver.Standing{})
	o.declined.Store(new([]report.Decline))

	cfg.Open = func() (*source.Input, error) { return o.payload.Input(), nil }
	cfg.OnProgress = func(p tx.Progress) { o.declined.Store(new(p.Report.Declined)) }
	cfg.Params = a.Params
	cfg.Interleave = int(a.Interleave)
	cfg.Mode = &tx.Onward{Offer: *a, Route: route, Notary: notary, Upstream: o, OnRows: o.showRows}
	o.cfg = cfg
	return o
}

// allowLag puts a file between the store and the sender, if one can be made.
func (o *onward) allowLag(log *slog.Logger) {
	file, err := store.CreateScratch(os.TempDir())
	if err != nil {
		log.Warn("a slow receiver behind the relay could cost it this one-way stream: set TMPDIR to a writable folder",
			slog.String("name", o.name), slog.Any("error", err))
		return
	}
	o.lag = newLag(o.payload, file, o.payload.Fail)
	o.tap.Tap = o.lag
}

// succeed waits for earlier senders to end, and notes whether it takes the place of one.
func (o *onward) succeed(earlier []*onward) {
	patience, cancel := context.WithTimeout(o.ctx, handOverWait)
	defer cancel()
	for _, old := range earlier {
		select {
		case <-old.done:
		case <-patience.Done():
		}
		if old.name == o.name && errors.Is(context.Cause(old.ctx), tx.ErrAbandoned) {
			o.continues = true
		}
	}
}

// useAnyPort is for a sender that starts while another of the relay's has the usual port.
func (o *onward) useAnyPort() {
	o.cfg.Net.Port = new(uint16)
	o.cfg.Log.Info("another transfer has the usual port for reports, so only multicast can bring this one",
		slog.String("name", o.name))
}

// run sends until the receivers behind the relay have ended. It calls portFree when it has closed its socket.
func (o *onward) run(portFree func()) {
	defer close(o.done)
	if o.continues {
		o.stayUntil = time.Now().Add(returnTime)
	}
	var forwarding sync.WaitGroup
	sending := make(chan struct{})
	if o.lag != nil {
		forwarding.Go(func() { o.lag.forward(sending) })
	}
	sent, err := tx.Run(o.ctx, o.cfg)
	portFree()
	close(sending)
	forwarding.Wait()
	_ = o.payload.Input().Close() // If the sender never started, this frees the store from waiting for it.
	o.log(err)
	if err != nil {
		failUnfinished(sent.Receivers, err)
	}
	o.declined.Store(&sent.Declined)
	o.standing.Store(&receiver.Standing{Rows: sent.Receivers, Version: o.Standing().Version + 1, Over: true})
	o.wake()
}

// failUnfinished gives the cause to the rows that a sender has left open, as it does when its link stays down.
func failUnfinished(rows []report.Peer, cause error) {
	for i := range rows {
		if row := &rows[i]; !row.Verified && row.Error == "" {
			row.State = report.Failed
			row.Error = "its relay could not go on: " + cause.Error()
		}
	}
}

func (o *onward) log(err error) {
	name := slog.String("name", o.name)
	switch {
	case err == nil || o.ctx.Err() != nil:
	case errors.Is(err, failure.ErrNoReceivers):
		o.cfg.Log.Info("no receiver has taken the transfer", name)
	default:
		o.cfg.Log.Warn("could not pass a transfer on to every receiver", name, slog.Any("error", err))
	}
}

func (o *onward) showRows(rows []report.Peer) {
	if before := o.Standing(); !slices.Equal(rows, before.Rows) {
		o.standing.Store(&receiver.Standing{Rows: rows, Version: before.Version + 1})
		o.wake()
	}
}

// Follow implements receiver.Onward.
func (o *onward) Follow(up receiver.Upstream) {
	o.upstream.Store(&up)
	if up.Selective {
		o.payload.ExpectSoon()
	}
	if up.Final {
		o.payload.Finish(up.End)
	}
}

// Standing implements receiver.Onward.
func (o *onward) Standing() receiver.Standing {
	standing := *o.standing.Load()
	standing.Declined = *o.declined.Load()
	standing.Whole = o.tap.whole.Load()
	return standing
}

// Gathering implements sender.Upstream.
func (o *onward) Gathering() bool { return o.upstream.Load().Gathering }

// Arriving implements sender.Upstream. The sender stays for latecomers while it is true.
func (o *onward) Arriving() bool {
	return o.upstream.Load().Arriving || time.Now().Before(o.stayUntil)
}
