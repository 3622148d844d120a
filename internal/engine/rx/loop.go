package rx

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"net/netip"
	"time"

	"github.com/rlncast/rlncast/internal/engine/relay"
	"github.com/rlncast/rlncast/internal/files/store"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/proto/receiver"
	"github.com/rlncast/rlncast/internal/sys/failure"
	"github.com/rlncast/rlncast/internal/sys/secret"
	"github.com/rlncast/rlncast/internal/sys/udp"
	"github.com/rlncast/rlncast/pkg/netem"
	"github.com/rlncast/rlncast/pkg/wire"
)

const (
	// idlePeriod is how often a receiver that hears nothing looks at the clock and the network.
	idlePeriod = 200 * time.Millisecond
	// hintAfter is the silence after which a user begins to wonder what is wrong.
	hintAfter = 3 * time.Second
	// choiceGrace is longer than a receiver takes to choose among offers.
	choiceGrace = 2 * time.Second
)

// loop carries datagrams between the socket and the state machine.
type loop struct {
	cfg         Config
	began       time.Time
	self        *identity
	destination Destination
	endpoint    *udp.Endpoint
	results     *results
	recorders   recorders
	feeds       *feeds // It is nil if the receiver takes only one transfer.

	relay       *relay.Relay // It is nil unless transfers are passed on.
	opener      *wire.Opener
	receiver    *receiver.Receiver
	dataLoss    *netem.Channel
	controlLoss *netem.Channel
	begun       map[wire.TransferID]payload.Sink // It has the latest sink of each open transfer.
	hinted      bool                             // The time for the hint about silence has passed.
}

// prepare makes the state machine, and all that stands between it and the socket.
func (l *loop) prepare(once bool) {
	cfg := l.cfg
	l.opener = wire.NewOpener(cfg.Key)
	l.begun = map[wire.TransferID]payload.Sink{}

	// Data has the loss process to itself, so that a seed or a trace erases the
	// same slots in every run. Other messages are lost at the same mean rate.
	l.dataLoss = cfg.Drop.Channel(cfg.Seed)
	l.controlLoss = netem.Independent(cfg.Drop.Mean()).Channel(^cfg.Seed)

	settings := receiver.Config{
		Name:         cmp.Or(cfg.Name, l.self.hostName),
		Machine:      l.self.machine,
		Host:         l.self.host,
		Destination:  l.self.destination,
		Key:          cfg.Key,
		Random:       secret.Source(),
		Trust:        cfg.Trust,
		From:         cfg.Net.Toward,
		Expect:       cfg.Expect,
		Irreversible: l.destination.irreversible(),
		ServedBefore: l.self.servedBefore,
		Once:         once,
		Timeout:      cfg.Timeout,
		MaxTransfers: cfg.MaxTransfers,
		Accept:       l.accept,
		Begin:        l.begin,
		Record:       l.recorders,
		Send:         l.send,
		Ended:        l.ended,
		Log:          cfg.Log,
		Labels:       cfg.Labels,
	}
	if l.relay != nil {
		settings.Relay = l.relay
	}
	l.receiver = receiver.New(settings, time.Now())
}

func (l *loop) accept(id wire.TransferID, a *wire.Announce, from netip.AddrPort) error {
	return l.destination.accept(id, offerOf(id, a, from, l.cfg.Key != nil, l.cfg.Trust))
}

func (l *loop) begin(id wire.TransferID, a *wire.Announce, proofs payload.Proofs) payload.Sink {
	request := store.RequestOf(a)
	earlier := l.begun[id]
	request.Afresh = earlier != nil
	request.Authenticated = l.cfg.Key != nil || len(l.cfg.Trust) > 0
	request.Proofs = proofs
	request.Tap = l.relay.Tap(id, earlier != nil && earlier.Progress().Phase == payload.Stale)
	sink := newTimedSink(l.destination.begin(id, request, l.endpoint.Wake))
	l.begun[id] = sink
	return sink
}

// send ignores errors, since a report that cannot be sent is like one that is lost.
func (l *loop) send(datagram []byte, to netip.AddrPort) {
	conn := l.endpoint.Conn()
	if toward := l.cfg.Net.Toward; toward.IsValid() && toward.Addr().Is4() == to.Addr().Is4() {
		_ = conn.SendDirect(datagram, to)
		return
	}
	_ = conn.SendTo(datagram, to)
}

func (l *loop) ended(o receiver.Outcome) {
	delete(l.begun, o.ID)
	l.relay.Ended(o.ID, o.Err)
	l.destination.forget(o.ID)
	l.self.remember(o)
	l.feeds.ended(o)
	l.results.ended(o)
}

func (l *loop) run(ctx context.Context) error {
	l.logListening()
	now := time.Now()
	for {
		if ctx.Err() != nil {
			l.receiver.Stop(now, failure.Interrupted(ctx))
		}
		wake := l.receiver.Poll(now)
		if l.receiver.Done() {
			return nil
		}
		if !l.receiver.Engaged() {
			if err := l.awaitFirst(now); err != nil {
				return err
			}
			wake = now.Add(min(wake.Sub(now), idlePeriod, cmp.Or(l.cfg.Wait, idlePeriod)))
		}
		if err := l.followNetwork(now); err != nil {
			return err
		}
		l.results.progress(now, l.receiver, l.feeds)

		datagrams, err := l.endpoint.Conn().Receive(wake)
		now = time.Now()
		if err != nil {
			l.receiver.Stop(now, err)
			return err
		}
		for i := range datagrams {
			l.handle(now, &datagrams[i])
		}
	}
}

// awaitFirst is called until the first transfer begins. It fails once the user's wait is over.
func (l *loop) awaitFirst(now time.Time) error {
	waited := now.Sub(l.began)
	allowed := l.cfg.Wait
	if !l.receiver.Idle() {
		// An offer that came in time is not cut short while the receiver looks for others.
		allowed += choiceGrace
	}
	if l.cfg.Wait > 0 && waited >= allowed {
		why := cmp.Or(l.receiver.LastDeclined(), l.endpoint.Conn().SilenceHint())
		return failure.Mark(fmt.Errorf("no transfer began within %v; %s", l.cfg.Wait, why), failure.ErrNoTransfer)
	}
	if !l.hinted && waited >= hintAfter && l.receiver.Idle() {
		l.hinted = true
		// A receiver that has declined an offer hears the network, so it needs no hint.
		if l.receiver.LastDeclined() == "" {
			l.cfg.Log.Info("no transfer yet; " + l.endpoint.Conn().SilenceHint())
		}
	}
	return nil
}

// followNetwork moves to a better interface, if there is one and no transfer is open.
func (l *loop) followNetwork(now time.Time) error {
	if !l.receiver.Idle() {
		return nil
	}
	moved, err := l.endpoint.Follow(now)
	if moved {
		l.self.attach(l.endpoint.Conn())
		l.receiver.Moved(now, l.self.host)
		l.logListening()
	}
	return err
}

func (l *loop) logListening() {
	conn := l.endpoint.Conn()
	group := l.cfg.Net.Group
	if group.Port() == 0 {
		group = conn.LocalAddr()
	}
	l.cfg.Log.Info("listening", slog.String("group", group.String()), slog.String("interface", conn.Interface()))
}

func (l *loop) handle(now time.Time, d *udp.Datagram) {
	l.receiver.Dropped(d.Drops)
	id, m, err := l.opener.Open(d.Data)
	if err != nil {
		l.receiver.Reject(now, err)
		return
	}
	emulated := l.controlLoss
	switch m.(type) {
	case *wire.Data, *wire.Parity:
		emulated = l.dataLoss
	}
	if emulated.Drop() {
		return
	}
	l.endpoint.Settle()
	if h, ok := m.(*wire.Heartbeat); ok {
		l.heartbeat(now, id, h, d.From)
		return
	}
	l.receiver.Handle(now, id, m, d.From)
	if a, ok := m.(*wire.Announce); ok {
		l.feeds.announced(id, a, l.receiver)
	}
}

// heartbeat ignores the senders whose transfers a receiver that asks one directly does not take, and so cannot miss.
func (l *loop) heartbeat(now time.Time, id wire.TransferID, h *wire.Heartbeat, from netip.AddrPort) {
	if toward := l.cfg.Net.Toward; toward.IsValid() && !sameHost(from, toward) {
		return
	}
	l.hinted = true // The network works, so the lack of a transfer needs no hint.
	l.feeds.heartbeat(now, id, h, from, l.receiver)
}
