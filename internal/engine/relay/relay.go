// Package relay passes on the transfers that a receiver takes. Each gets an ordinary
// sender on a goroutine of its own, which reads the payload from the receiver's store.
package relay

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/rlncast/rlncast/internal/engine/tx"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/proto/proof"
	"github.com/rlncast/rlncast/internal/proto/receiver"
	"github.com/rlncast/rlncast/internal/sys/failure"
	"github.com/rlncast/rlncast/internal/sys/udp"
	"github.com/rlncast/rlncast/pkg/wire"
)

// Relay is the sending half of a relay. The receiver's packet loop calls it. The methods
// that are not those of receiver.Relay may be called on nil, and then do nothing.
type Relay struct {
	template tx.Config
	id       uint64
	wake     func()

	open    map[wire.TransferID]*onward
	stopped *onward // This is the latest that was told to stop.
	senders sync.WaitGroup
	// usualPort is held by the sender that has the port that direct receivers call.
	usualPort sync.Mutex
}

var _ receiver.Relay = (*Relay)(nil)

// Await waits until the link to send on can be used, and returns the number of its network
// card. The template says how to send: it has what a sender's user chooses, but for the payload.
func Await(ctx context.Context, template tx.Config, deadline time.Time) (card string, err error) {
	endpoint, err := udp.Await(ctx, template.Net, udp.Dial, deadline)
	if mistake, ok := errors.AsType[*failure.OptionError](err); ok {
		mistake.Option = "Relay" // Its own name would be that of the receiver's interface or group.
	}
	if err != nil {
		return "", fmt.Errorf("cannot pass transfers on: %w", err)
	}
	defer endpoint.Close()
	conn := endpoint.Conn()
	template.Log.Info("passing transfers on",
		slog.String("group", template.Net.Group.String()), slog.String("interface", conn.Interface()))
	return conn.Host(), nil
}

// New returns a Relay whose senders call wake when they have news for the receiver.
func New(template tx.Config, id uint64, wake func()) *Relay {
	return &Relay{template: template, id: max(id, 1), wake: wake, open: map[wire.TransferID]*onward{}}
}

// ID implements receiver.Relay.
func (r *Relay) ID() uint64 { return r.id }

// Open implements receiver.Relay.
func (r *Relay) Open(original wire.TransferID, a *wire.Announce, notary proof.Notary) receiver.Onward {
	route := wire.Route{Original: original, Relays: a.Route.Relays}
	route.Relays[a.Route.Hops()] = r.id
	o := newOnward(r.template, a, route, notary, r.wake)
	earlier := r.predecessors(o.name)
	r.open[original] = o

	r.senders.Go(func() {
		o.succeed(earlier)
		if r.usualPort.TryLock() {
			o.run(r.usualPort.Unlock)
			return
		}
		o.useAnyPort()
		o.run(func() {})
	})
	return o
}

// predecessors returns the senders that may have the port that direct receivers call, and are about
// to give it up. Those are the latest to be stopped, and any that a transfer of this name may supersede.
func (r *Relay) predecessors(name string) (earlier []*onward) {
	if r.stopped != nil {
		earlier = append(earlier, r.stopped)
	}
	for _, o := range r.open {
		if o.name == name && o.upstream.Load().Arriving {
			earlier = append(earlier, o)
		}
	}
	return earlier
}

// Tap returns where the store is to show a transfer's payload, or nil. Afresh says that
// an earlier attempt to store it has turned out to hold wrong bytes.
func (r *Relay) Tap(original wire.TransferID, afresh bool) payload.Tap {
	if r == nil || r.open[original] == nil {
		return nil
	}
	o := r.open[original]
	if afresh {
		o.payload.Fail(errors.New("the relay has passed on data from an older copy that was not the sender's: send it again"))
		return nil
	}
	return o.tap
}

// Ended stops passing on a transfer that has ended at the relay, with or without an error.
func (r *Relay) Ended(original wire.TransferID, err error) {
	if r == nil || r.open[original] == nil {
		return
	}
	o := r.open[original]
	delete(r.open, original)
	r.stopped = o
	switch {
	case errors.Is(err, receiver.ErrSuperseded):
		o.stop(tx.ErrAbandoned)
	case err != nil:
		o.stop(fmt.Errorf("the relay failed: %w", err))
	default:
		o.stop(errors.New("the relay was stopped")) // Otherwise its sender has ended already.
	}
}

// Close waits until the senders have told their receivers that they stop.
func (r *Relay) Close() {
	if r == nil {
		return
	}
	for original := range r.open {
		r.Ended(original, nil)
	}
	r.senders.Wait()
}
