package tx

import (
	"context"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"
	"time"

	"github.com/rlncast/rlncast/internal/cputime"
	"github.com/rlncast/rlncast/internal/payload"
	"github.com/rlncast/rlncast/internal/report"
	"github.com/rlncast/rlncast/internal/sender"
	"github.com/rlncast/rlncast/internal/source"
	"github.com/rlncast/rlncast/internal/udp"
	"github.com/rlncast/rlncast/pkg/wire"
)

const (
	watchPeriod = 200 * time.Millisecond
	linkRetry   = 20 * time.Millisecond
)

var errInterrupted = errors.New("interrupted")

// Run sends the payload, and returns nil if it has reached whom it should.
// The report's Version is 0 if the transfer never started.
func Run(ctx context.Context, cfg Config) (report.Sender, error) {
	if err := cfg.check(); err != nil {
		return report.Sender{}, err
	}
	input, err := source.Open(cfg.Paths, source.Options{Stdin: cfg.Stdin, Name: cfg.Name, Log: cfg.Log})
	if err != nil {
		return report.Sender{}, err
	}
	defer input.Close()
	conn, err := udp.Dial(cfg.Net)
	if err != nil {
		return report.Sender{}, err
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, conn.Wake)()

	// Keys are derived from these two, so they never come from the user's seed.
	id, party := wire.TransferID(random()), random()
	settings, err := cfg.settle(input.Info(), conn, wire.NewSealer(cfg.Key, id, party))
	if err != nil {
		return report.Sender{}, err
	}
	settings.ID, settings.Source = id, input.Start(payload.LayoutOf(settings.Params), conn.Wake)
	if cfg.OneWay && cfg.Passes != 1 {
		settings.Source.Hurry() // whoever has the file already can then leave at once
	}
	l := loop{cfg: cfg, id: id, conn: conn, opener: wire.NewOpener(cfg.Key), cpu: cputime.Used()}
	if l.sender, err = sender.New(settings, time.Now()); err != nil {
		return report.Sender{}, err
	}
	if err = l.run(ctx); err == nil {
		err = l.sender.Err()
	}
	r := l.report(time.Now())
	r.End(err)
	return r, err
}

func random() uint64 {
	var b [8]byte
	_, _ = rand.Read(b[:]) // it never fails
	return binary.BigEndian.Uint64(b[:])
}

// loop carries datagrams between the state machine and the socket.
type loop struct {
	cfg    Config
	id     wire.TransferID
	conn   *udp.Conn
	opener *wire.Opener
	sender *sender.Sender
	cpu    time.Duration // used before the transfer
}

func (l *loop) run(ctx context.Context) error {
	defer keepTime()()
	var watchAt time.Time
	for {
		now := time.Now()
		if ctx.Err() != nil {
			l.sender.Stop(now, errInterrupted)
		}
		batch, wake := l.sender.Poll(now)
		if err := l.send(ctx, batch); err != nil || l.sender.Done() {
			return err
		}
		if l.cfg.Watch != nil && !now.Before(watchAt) {
			watchAt = now.Add(watchPeriod)
			l.cfg.Watch(Progress{Report: l.report(now), Waiting: l.sender.Waiting(), Covered: l.sender.Covered(), Rate: l.sender.Rate()})
		}
		datagrams, err := l.conn.Receive(wake)
		if err != nil {
			return err
		}
		now = time.Now()
		for _, d := range datagrams {
			id, m, _ := l.opener.Open(d.Data)
			if status, ok := m.(*wire.Status); ok && id == l.id {
				l.sender.Handle(now, status, d.From.Addr(), len(d.Data))
			}
		}
	}
}

// send holds a batch back for as long as the link is down, within the timeout.
func (l *loop) send(ctx context.Context, batch sender.Batch) error {
	if batch.Size == 0 {
		return nil
	}
	endless := l.cfg.OneWay && l.cfg.Passes == 0
	for began := time.Now(); ; {
		err := l.conn.Send(batch.Bytes, batch.Size)
		switch {
		case !errors.Is(err, udp.ErrLinkDown):
			return err
		case ctx.Err() != nil:
			return errInterrupted
		case time.Since(began) > l.cfg.Timeout && !endless:
			return fmt.Errorf("gave up after %v: %w", l.cfg.Timeout, err)
		}
		// Receive keeps watch on the link. What it brings now is stale.
		if _, err := l.conn.Receive(time.Now().Add(linkRetry)); err != nil {
			return err
		}
	}
}

func (l *loop) report(now time.Time) report.Sender {
	r := l.sender.Report(now)
	r.Encrypted, r.CPUSeconds = l.cfg.Key != nil, (cputime.Used() - l.cpu).Seconds()
	return r
}
