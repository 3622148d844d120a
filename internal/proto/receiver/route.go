package receiver

import (
	"log/slog"
	"math"
	"slices"
	"time"

	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/text/term"
	"github.com/rlncast/rlncast/pkg/wire"
)

// One transfer may be on offer by several routes: the sender's group, relays and
// unicast. A receiver takes it by one, and changes to another if that falls silent.

// mayHear reports whether an offer comes by a route that the receiver may use.
func (r *Receiver) mayHear(o offer) bool {
	// What has passed through this relay has come back round a loop.
	route := &o.announce.Route
	if r.cfg.Relay != nil && slices.Contains(route.Relays[:route.Hops()], r.cfg.Relay.ID()) {
		return false
	}
	return r.caller == nil || r.caller.asked(o)
}

// considerRoute deals with an offer of a transfer that the receiver has by another route, and reports whether it was one.
func (r *Receiver) considerRoute(now time.Time, o offer) (dealtWith bool) {
	t := r.transfers.originals[o.original()]
	if t == nil || t.failed {
		return false
	}
	silent := !t.ended && now.Sub(t.sender.heardAt) >= abandonedAfter
	switch {
	case silent && t.mayChangeRoute(o.announce):
		r.changeRoute(now, t, o)
	case silent && t.abandoned(now):
		return false // The offer may take its place, as that of a restarted sender does.
	default:
		r.shared.counts.Foreign++
		r.early.remove(o.id)
		if !silent {
			r.caller.declineUnicast(o)
		}
	}
	return true
}

// mayChangeRoute reports whether the transfer can go on by the route of an announcement, with the sink that it has.
func (t *transfer) mayChangeRoute(a *wire.Announce) bool {
	known := &t.announce
	if t.sink == nil || known.OneWay || a.Closing || !sameSource(known, a) {
		return false
	}
	if t.bounds.live {
		// Only the same sender cuts a stream into the same generations.
		sameSender := a.Route.Relays == known.Route.Relays && (a.Route.Direct || known.Route.Direct)
		if !sameSender || a.Packed && !known.Packed && !t.plainOnly {
			return false
		}
	}
	if !known.Packed {
		a = new(a.PlainView())
	}
	return t.agrees(a)
}

// changeRoute goes on with a transfer by the route of an offer, in a new session.
func (r *Receiver) changeRoute(now time.Time, t *transfer, o offer) {
	r.shared.log.Info("the transfer's route has fallen silent, so it goes on by another",
		slog.String("name", term.Clean(o.announce.Name)),
		slog.String("sender", o.from.Addr().String()),
		slog.Bool("unicast", o.announce.Route.Direct))
	if !t.announce.Packed {
		t.plainOnly = true
		o.announce = new(o.announce.PlainView())
	}
	r.transfers.reroute(t, o.id)
	back := newFeedback(o, r.outbox, r.shared.warnings)
	back.status.Previous = t.back.contact().session
	t.back = back
	t.sender = origin{addr: o.from, confirmedAt: now, heardAt: now}
	t.hopelessSince = time.Time{}
	if t.relaying != nil {
		t.relaying.reporter.Restart()
	}
	t.restartCounts(now, o.announce)
	r.early.remove(o.id)
	t.announced(now, o.announce, o.from)
}

// restartCounts starts on the packets of a new route, and on its generations if they are other ones.
func (t *transfer) restartCounts(now time.Time, a *wire.Announce) {
	if t.fallsBack(a) {
		t.fallBack(now, a)
		return
	}
	t.measure.finish()
	t.announce = *a
	if t.inRounds() {
		t.renumber()
	}
	t.startMeasuring()
	t.setProgress(t.progress)
	if a.Sent > 0 || a.Frontier > 0 {
		t.measure.joinLate(a)
	}
	if t.inRounds() && t.progress.Limit == math.MaxUint32 {
		t.passOverSentGenerations()
	}
}

// renumber counts the generations of a packed file or tree from 0 again. The sink goes on counting from where it is.
func (t *transfer) renumber() {
	old := t.decoding
	if t.progress.Limit != math.MaxUint32 {
		// A sink that has a limit takes generations in order, and must not wait for the old ones.
		for g := range old.gapsInSink {
			old.sink.Put(old.sinkBase+g, filler{})
		}
	}
	t.decoding = t.newDecoding()
	t.decoding.sink = old.sink
	t.decoding.sinkBase = old.sinkBase + old.putBelow
	t.decoding.ledger = old.ledger
	if old.ledger != nil {
		old.ledger.ForgetFrom(t.decoding.sinkBase)
	}
}

// gapsInSink yields the generations that the sink has not been given, although it has had a later one.
func (gs *generations) gapsInSink(yield func(uint32) bool) {
	first := gs.firstMissing()
	if len(gs.pending) > 0 {
		first = min(first, gs.pending[0].g)
	}
	for g := first; g < gs.putBelow; g++ {
		if _, isPending := gs.search(g); (isPending || !gs.have.has(g)) && !yield(g) {
			return
		}
	}
}

// filler is a generation of the packed form that has no records, and only uses up a number.
type filler struct{}

var _ payload.Generation = filler{}

func (filler) Decode() []byte { return nil }
func (filler) Release()       {}
