package tx

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/rlncast/rlncast/internal/proto/sender"
	"github.com/rlncast/rlncast/internal/sys/cputime"
	"github.com/rlncast/rlncast/internal/sys/failure"
	"github.com/rlncast/rlncast/internal/sys/udp"
	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/wire"
)

// linkRetry is how often a link that is down is tried again.
const linkRetry = 20 * time.Millisecond

// loop carries datagrams between the state machine and the socket.
type loop struct {
	cfg       Config
	endpoint  *udp.Endpoint
	outlet    outlet
	opener    *wire.Opener
	hub       *sender.Hub
	sender    *sender.Sender // This is the group's.
	backlog   backlog
	cpuBefore time.Duration // The processor time that was used before the transfer.

	warnedOfKey bool // The log has told of a receiver whose key differs.
}

func (l *loop) run(ctx context.Context) error {
	progress := startNotifier(l.cfg.OnProgress)
	defer progress.stop()
	for {
		now := time.Now()
		if ctx.Err() != nil {
			cause := l.cfg.Mode.stopCause(ctx)
			if errors.Is(cause, ErrAbandoned) {
				return cause
			}
			l.hub.Stop(now, cause)
		}
		l.backlog.retry(now, l.endpoint.Conn())
		batch, link, wake := l.hub.Poll(now)
		if link.Remote.IsValid() {
			l.backlog.send(now, l.endpoint.Conn(), link, batch)
		} else if err := l.send(ctx, batch); err != nil {
			return err
		}
		if l.hub.Done() {
			return nil
		}
		l.cfg.Mode.follow(now, l.hub)
		if progress.due(now) {
			progress.post(now, l.progress(now))
		}
		if err := l.receive(l.backlog.wakeBy(now, wake)); err != nil {
			return err
		}
	}
}

// receive hands the sender what receivers say before the deadline.
func (l *loop) receive(deadline time.Time) error {
	datagrams, err := l.endpoint.Conn().Receive(deadline)
	if err != nil {
		return err
	}
	now := time.Now()
	for _, d := range datagrams {
		id, m, err := l.opener.Open(d.Data)
		if err != nil {
			l.explainRejection(err, d.From.Addr())
			continue
		}
		link := sender.Link{Remote: d.From, Local: d.To}
		if reply := l.hub.Handle(now, id, m, link, len(d.Data)); reply != nil {
			_, _ = l.endpoint.Conn().SendBatchTo(reply, len(reply), link.Remote, link.Local) // The caller asks again.
		}
	}

	// Until a receiver has answered, a better interface may still turn up.
	if l.sender.Waiting() && !l.sender.Engaged() {
		_, err = l.endpoint.Follow(now)
	}
	return err
}

// send holds the group's batch back for as long as the link is down, within the timeout.
func (l *loop) send(ctx context.Context, batch sender.Batch) error {
	if batch.Size == 0 {
		return nil
	}
	deadline := l.cfg.linkDeadline(time.Now())
	for {
		err := l.outlet.send(ctx, batch, l.sender)
		switch {
		case l.hub.ServesDirectly():
			return nil // Direct receivers do not depend on the group, whose own receivers can change over.
		case !errors.Is(err, udp.ErrLinkDown):
			return err
		case ctx.Err() != nil:
			return fmt.Errorf("%w while the %w", failure.Interrupted(ctx), err)
		case !deadline.IsZero() && time.Now().After(deadline):
			return fmt.Errorf("gave up after %v: %w", l.cfg.Timeout, err)
		}
		// Receiving keeps watch on the link.
		if err := l.receive(time.Now().Add(linkRetry)); err != nil {
			return err
		}
	}
}

func (l *loop) progress(now time.Time) Progress {
	return Progress{
		Report:  l.report(now),
		Waiting: l.sender.Waiting(),
		Covered: l.hub.Covered(),
		Rate:    l.hub.Rate(),
	}
}

func (l *loop) report(now time.Time) report.Sender {
	r := l.hub.Report(now)
	r.Encrypted = l.cfg.Key != nil
	r.CPUSeconds = (cputime.Used() - l.cpuBefore).Seconds()
	return r
}
