package rx

import (
	"cmp"
	"context"
	crypto "crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"os"
	"path/filepath"
	"time"

	"go.uber.org/zap"
	"lukechampine.com/blake3"

	"github.com/rlncast/rlncast/internal/payload"
	"github.com/rlncast/rlncast/internal/receiver"
	"github.com/rlncast/rlncast/internal/store"
	"github.com/rlncast/rlncast/internal/udp"
	"github.com/rlncast/rlncast/pkg/netem"
	"github.com/rlncast/rlncast/pkg/wire"
)

const (
	watchPeriod = 200 * time.Millisecond
	hintAfter   = 3 * time.Second
)

var errInterrupted = errors.New("interrupted")

// Run serves transfers until ctx ends, which is no failure unless the one
// transfer that was asked for has not arrived.
func Run(ctx context.Context, cfg Config) error {
	cfg.Once = cfg.Once || cfg.Store.Dir == ""
	files, err := store.Open(cfg.Store)
	if err != nil {
		return err
	}
	defer files.Close()
	conn, err := udp.Listen(cfg.Net)
	if err != nil {
		return err
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, conn.Wake)()

	var seed [32]byte
	_, _ = crypto.Read(seed[:]) // it never fails
	random, results := rand.New(rand.NewChaCha8(seed)), newResults(cfg, conn)
	host, _ := os.Hostname() // without one, the address still tells receivers apart
	l := loop{cfg: cfg, conn: conn, opener: wire.NewOpener(cfg.Key), results: results}
	// Data has the loss process to itself, so that a seed or a trace erases the
	// same slots in every run. The rest is lost at the same mean rate.
	l.dataLoss, l.controlLoss = cfg.Drop.Channel(cfg.Seed), netem.Independent(cfg.Drop.Mean()).Channel(^cfg.Seed)
	l.receiver = receiver.New(receiver.Config{
		Name: cmp.Or(cfg.Name, host), Machine: cmp.Or(machine(host, cfg), random.Uint64()), Key: cfg.Key, Random: random,
		Once: cfg.Once, Timeout: cfg.Timeout, MaxTransfers: cfg.MaxTransfers, Log: cfg.Log, Ended: results.ended,
		Begin: func(a *wire.Announce) payload.Sink {
			return results.begin(files.Begin(store.Request{
				Info: payload.InfoOf(a), Layout: payload.LayoutOf(a.Params),
				OneWay: a.OneWay, Authenticated: cfg.Key != nil, Started: a.Started,
			}, conn.Wake))
		},
		// A report that cannot be sent is like one that is lost.
		Send: func(datagram []byte, to netip.AddrPort) { _ = conn.SendTo(datagram, to) },
	}, time.Now())
	group := cfg.Net.Group
	if group.Port() == 0 {
		group = conn.LocalAddr()
	}
	cfg.Log.Info("listening", zap.Stringer("group", group), zap.String("interface", conn.Interface()))

	err = l.run(ctx)
	last := results.close()
	switch {
	case err != nil || !cfg.Once:
		return err
	case !l.receiver.Engaged():
		return errors.New("interrupted before any transfer began")
	}
	return last
}

// machine returns a number that tells this receiver from others on its host
// and is the same after a restart, or 0 if its output does not outlive it.
func machine(host string, cfg Config) uint64 {
	path := cmp.Or(cfg.Store.Dir, cfg.Store.Device)
	place, err := filepath.Abs(path)
	if path == "" || err != nil {
		return 0
	}
	sum := blake3.Sum256([]byte(host + "\x00" + place))
	return binary.BigEndian.Uint64(sum[:])
}

// loop carries datagrams between the socket and the state machine.
type loop struct {
	cfg                   Config
	conn                  *udp.Conn
	opener                *wire.Opener
	receiver              *receiver.Receiver
	results               *results
	dataLoss, controlLoss *netem.Channel
	hinted                bool
}

func (l *loop) run(ctx context.Context) error {
	began := time.Now()
	watchAt := began
	for now := began; ; {
		if ctx.Err() != nil {
			l.receiver.Stop(now, errInterrupted)
		}
		wake := l.receiver.Poll(now)
		if l.receiver.Done() {
			return nil
		}
		if !l.receiver.Engaged() {
			if err := l.await(now.Sub(began)); err != nil {
				return err
			}
			wake = now.Add(min(watchPeriod, cmp.Or(l.cfg.Wait, watchPeriod)))
		}
		if l.cfg.Watch != nil && !now.Before(watchAt) {
			watchAt = now.Add(watchPeriod)
			l.results.watch(l.receiver, now)
		}
		datagrams, err := l.conn.Receive(wake)
		if now = time.Now(); err != nil {
			l.receiver.Stop(now, err)
			return err
		}
		for i := range datagrams {
			l.handle(now, &datagrams[i])
		}
	}
}

// await is called until the first transfer begins.
func (l *loop) await(waited time.Duration) error {
	if l.cfg.Wait > 0 && waited >= l.cfg.Wait {
		return fmt.Errorf("no transfer began within %v; %s", l.cfg.Wait, l.conn.SilenceHint())
	}
	if !l.hinted && waited >= hintAfter {
		l.hinted = true
		l.cfg.Log.Info("no transfer yet; " + l.conn.SilenceHint())
	}
	return nil
}

func (l *loop) handle(now time.Time, d *udp.Datagram) {
	l.receiver.Dropped(d.Drops)
	id, m, err := l.opener.Open(d.Data)
	loss := l.controlLoss
	if _, data := m.(*wire.Data); data {
		loss = l.dataLoss
	}
	if err != nil {
		l.receiver.Reject(now, err)
	} else if !loss.Drop() {
		l.receiver.Handle(now, id, m, d.From)
	}
}
