package rxcmd

import (
	"context"
	"io"

	"go.uber.org/zap"

	"github.com/rlncast/rlncast"
	"github.com/rlncast/rlncast/internal/app/daemon"
	"github.com/rlncast/rlncast/internal/app/hook"
	"github.com/rlncast/rlncast/internal/app/metrics"
	"github.com/rlncast/rlncast/internal/app/process"
	"github.com/rlncast/rlncast/internal/app/summary"
)

// outputs is everything that is told of the transfers: the log, the report
// file, the summary, and if they are wanted the metrics, the display and the hook.
type outputs struct {
	session *daemon.Session
	metrics *metrics.Receiver
	display *display
	hook    *hook.Runner
	memory  process.Memory

	once       bool // The transfer's error will be the program's.
	reportLost bool // A report could not be written.
}

// startOutputs takes the program of --exec, or "" if there is none.
func startOutputs(ctx context.Context, session *daemon.Session, program string, once bool) (*outputs, error) {
	o := &outputs{session: session, once: once}
	if session.WantsMetrics() {
		o.metrics = new(metrics.Receiver)
		if err := session.ServeMetrics(o.metrics); err != nil {
			return nil, err
		}
	}
	if session.Board != nil {
		o.display = &display{board: session.Board}
	}
	if program != "" {
		o.hook = hook.Start(ctx, program, session.Stderr, session.Log)
	}
	return o, nil
}

func (o *outputs) wantsProgress() bool { return o.metrics != nil || o.display != nil }

func (o *outputs) progress(p rlncast.ReceiveProgress) {
	if o.metrics != nil {
		o.metrics.Watch(p)
	}
	if o.display != nil {
		o.display.show(p.Transfers)
	}
}

func (o *outputs) done(got rlncast.Received, failure error) {
	r := got.Report
	log := o.session.Log
	if o.metrics != nil {
		o.metrics.Done(r)
	}
	if err := daemon.Report(o.session, r); err != nil {
		o.reportLost = true
		log.Error("a report was lost", zap.Error(err))
	}

	about := []zap.Field{zap.String("name", r.Name), zap.String("sender", r.Sender)}
	if r.Signer != "" {
		about = append(about, zap.String("signer", r.Signer))
	}
	if r.Forged > 0 {
		// The summary says so too, but --quiet hides that of a success.
		log.Warn("dropped data that differed from what was signed", append(about, zap.Uint64("generations", r.Forged))...)
	}
	switch {
	case failure == nil:
		log.Info("verified", about...)
	case !o.once:
		log.Error("transfer failed", append(about, zap.String("cause", r.Error))...)
	}
	o.session.Print(failure == nil, func(w io.Writer) error { return summary.WriteReceiver(w, r) })

	if o.hook != nil && (failure == nil || len(got.Paths) > 0) {
		o.hook.Add(r, got.Paths)
	}
	if !o.once {
		o.memory.ReleaseSoon()
	}
}

// close waits for the hook, and reports whether every report and every run of the hook succeeded.
func (o *outputs) close() bool {
	hookSucceeded := o.hook == nil || o.hook.Close()
	return hookSucceeded && !o.reportLost
}
