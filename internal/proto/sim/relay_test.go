package sim

import (
	"errors"
	"slices"
	"time"

	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/proto/proof"
	"github.com/rlncast/rlncast/internal/proto/receiver"
	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/wire"
)

// These are the times of a relay's sender in package tx.
const (
	onwardWait    = time.Second
	rowsGap       = 10 * time.Millisecond
	rowsGapPerRow = 50 * time.Microsecond
)

// relay ties a host's receiver to a sender, as package relay does with goroutines and files.
type relay struct {
	host     *host
	station  *station // It is nil until a transfer is passed on.
	upstream receiver.Upstream
	standing receiver.Standing
	rowsAt   time.Duration // The next look at the sender's table is due then.
	stored   int           // The sender has been told of this many generations.
}

func (r *relay) ID() uint64                  { return r.host.id }
func (r *relay) Standing() receiver.Standing { return r.standing }
func (r *relay) Gathering() bool             { return r.upstream.Gathering }
func (r *relay) Arriving() bool              { return r.upstream.Arriving }

func (r *relay) Open(original wire.TransferID, a *wire.Announce, _ proof.Notary) receiver.Onward {
	n := r.host.network
	cfg := n.cfg
	cfg.Started = a.Started
	cfg.Route = wire.Route{Original: original, Relays: a.Route.Relays}
	cfg.Route.Relays[a.Route.Hops()] = r.ID()
	cfg.Upstream = r
	cfg.Wait = onwardWait
	cfg.Source = arrivingSource{memorySource: n.content, relay: r}

	r.upstream = receiver.Upstream{Gathering: a.Gathering, Arriving: true}
	r.station = n.newStation(r.host.onward, cfg)
	r.station.polled = r.lookAtRows
	r.wakeSender()
	return r
}

func (r *relay) Follow(up receiver.Upstream) {
	r.upstream = up
	r.wakeSender()
}

// noteStored wakes the sender if there is more to pass on.
func (r *relay) noteStored() {
	if stored := len(r.host.disk.generations); stored > r.stored {
		r.stored = stored
		r.wakeSender()
	}
}

func (r *relay) wakeSender() {
	if s := r.station; s != nil {
		s.network.wake(&s.alarm, s.network.time(), s.poll)
	}
}

// stop ends a sender whose transfer has ended at the relay.
func (r *relay) stop() {
	if r.station != nil && r.station.running() {
		r.station.hub.Stop(r.host.network.time(), errors.New("the relay was stopped"))
		r.wakeSender()
	}
}

func (r *relay) lookAtRows() {
	now := r.host.network.now
	switch {
	case !r.station.running():
		r.show(r.station.report.Receivers, true)
	case now >= r.rowsAt:
		rows := r.station.hub.Rows()
		r.rowsAt = now + rowsGap + time.Duration(len(rows))*rowsGapPerRow
		if !slices.Equal(rows, r.standing.Rows) {
			r.show(rows, false)
		}
	}
}

// show gives the relay's receiver the sender's table.
func (r *relay) show(rows []report.Peer, over bool) {
	h := r.host
	r.standing = receiver.Standing{Rows: rows, Version: r.standing.Version + 1, Over: over}
	h.network.wake(&h.alarm, h.network.time(), h.poll)
}

// arrivingSource has only the generations that a relay has decoded and checked. To
// save memory it gives out the origin's copy of them, which has the same bytes.
type arrivingSource struct {
	*memorySource
	relay *relay
}

func (s arrivingSource) Get(g uint32) []byte {
	if _, stored := s.relay.host.disk.generations[g]; !stored {
		return nil
	}
	return s.memorySource.Get(g)
}

func (s arrivingSource) End() (payload.End, bool) {
	return s.relay.upstream.End, s.relay.upstream.Final
}
