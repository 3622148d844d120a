package receiver

import (
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"slices"
	"time"

	"github.com/rlncast/rlncast/internal/proto/proof"
	"github.com/rlncast/rlncast/internal/sys/failure"
	"github.com/rlncast/rlncast/internal/text/term"
	"github.com/rlncast/rlncast/pkg/wire"
)

const (
	// maxWaiting is some seconds of small files from many senders.
	maxWaiting = 256
	// maxWaitingBytes bounds the packets of all waiting transfers. Those of one are
	// bounded by maxEarlyBytes, which its decoders can take at once when it opens.
	maxWaitingBytes = 24 << 20
)

// waitingRoom holds the one-way transfers that cannot be opened yet, with their
// packets. Their senders hear no refusal, and will not try again.
type waitingRoom struct {
	queue []*waiter // The first to come is the first to be opened.
	byID  map[wire.TransferID]*waiter
	bytes int
}

// waiter is a transfer in the waiting room.
type waiter struct {
	earlyTransfer
	announce wire.Announce // It is the latest one.
	from     netip.AddrPort
	verifier *proof.Verifier // It is as in an offer.
}

func (w *waiter) offer() offer {
	return offer{id: w.id, announce: &w.announce, from: w.from, verifier: w.verifier}
}

// worthAPlace reports whether opening the transfer could store anything.
func (w *waiter) worthAPlace(now time.Time) bool {
	return len(w.packets) > 0 || w.announce.Closing || now.Sub(w.heardAt) < abandonedAfter
}

// over reports whether it is too late for the transfer: its sender has left, and its packets are not all here.
func (w *waiter) over(now time.Time, timeout time.Duration) bool {
	if w.announce.Closing {
		return w.incomplete
	}
	return now.Sub(w.heardAt) >= timeout
}

func (room *waitingRoom) add(w *waiter) {
	if room.byID == nil {
		room.byID = map[wire.TransferID]*waiter{}
	}
	room.queue = append(room.queue, w)
	room.byID[w.id] = w
	room.bytes += w.bytes
}

// leave forgets a transfer, which the caller takes out of the queue.
func (room *waitingRoom) leave(w *waiter) {
	delete(room.byID, w.id)
	room.bytes -= w.bytes
}

// free returns how many more bytes of a transfer's packets can be kept.
func (room *waitingRoom) free(w *waiter) int {
	return min(maxWaitingBytes-room.bytes, maxEarlyBytes-w.bytes)
}

// places returns how many transfers may be open together with the one announced.
// A transfer whose sender has finished needs only the disk, and for a moment. So
// beside the usual places there are as many again for those.
func (r *Receiver) places(a *wire.Announce) int {
	usual := r.cfg.MaxTransfers
	if a.OneWay && a.Closing {
		return 2 * usual
	}

	finished := 0
	for _, t := range r.transfers.active {
		if t.started() && t.announce.OneWay && t.announce.Closing {
			finished++
		}
	}
	return usual + min(finished, usual)
}

// hasPlace reports whether the transfer announced is within the limits of both number and memory.
func (r *Receiver) hasPlace(a *wire.Announce) bool {
	return r.shared.budget.hasRoom(demandOf(a), r.places(a))
}

// mayWait reports whether a transfer goes through the waiting room. One that
// would be refused even by an idle receiver has nothing to wait for.
func (r *Receiver) mayWait(a *wire.Announce) bool {
	most := r.cfg.MaxTransfers
	return a.OneWay && !r.cfg.Once && r.admission.check(a, newBudget(most), most) == nil
}

// enqueue puts a transfer into the waiting room, and opens it at once if it can.
func (r *Receiver) enqueue(now time.Time, o offer) {
	room := &r.waiting
	if len(room.queue) == maxWaiting {
		// A transfer of which no packet has been kept loses least.
		i := max(slices.IndexFunc(room.queue, func(w *waiter) bool { return len(w.packets) == 0 }), 0)
		evicted := room.queue[i]
		room.queue = slices.Delete(room.queue, i, i+1)
		room.leave(evicted)
		if r.admission.allow(now) {
			r.turnAway(now, evicted, r.errNoPlace())
		} else {
			r.shared.warnings.warn(now, errFlooded, errFlooded.Error())
		}
	}

	w := &waiter{earlyTransfer: r.early.take(o.id), announce: *o.announce, from: o.from, verifier: o.verifier}
	w.id = o.id
	w.heardAt = now
	if room.bytes+w.bytes > maxWaitingBytes {
		w.earlyTransfer = earlyTransfer{id: o.id, heardAt: now, incomplete: true}
	}
	room.add(w)
	r.serveWaiting(now)
}

var errFlooded = errors.New("more one-way transfers are on offer than can be taken or even reported: some are lost")

// hearWaiter takes in a message of a transfer that is waiting.
func (r *Receiver) hearWaiter(now time.Time, w *waiter, m wire.Message) {
	w.heardAt = now
	switch m := m.(type) {
	case *wire.Data:
		hadRoom := !w.incomplete
		r.waiting.bytes += w.keep(now, m, r.shared.counts.SocketDrops, r.waiting.free(w))
		if hadRoom && w.incomplete {
			r.shared.log.Warn(r.cfg.Labels.Sprintf("losing data of a transfer that waits for a place; see {MaxTransfers}"),
				slog.String("name", term.Clean(w.announce.Name)),
				slog.String("sender", w.from.Addr().String()))
		}
	case *wire.Proof:
		if w.verifier != nil {
			r.waiting.bytes += w.keepProof(m, r.waiting.free(w))
		}
	case *wire.Announce:
		vouched := w.verifier == nil || w.verifier.Vouches(m)
		if vouched && sameSource(m, &w.announce) && m.OneWay && !outdated(m, &w.announce, w.verifier) {
			w.announce = *m
		}
	}
}

// serveWaiting opens the waiting transfers that have a place now, and refuses
// those that can no longer use one. It returns when to call again.
func (r *Receiver) serveWaiting(now time.Time) time.Time {
	wake := now.Add(maxSleep)
	r.waiting.queue = slices.DeleteFunc(r.waiting.queue, func(w *waiter) bool {
		over := w.over(now, r.cfg.Timeout)
		ready := !over && w.worthAPlace(now) && r.findPlace(now, &w.announce)
		if !over && !ready {
			return false
		}
		if !r.admission.allow(now) {
			wake = now.Add(admitGap)
			return false
		}

		r.waiting.leave(w)
		if over {
			r.turnAway(now, w, r.errNoPlace())
		} else if r.accepted(now, w.offer()) {
			r.open(now, w.offer(), w.earlyTransfer).starved = w.incomplete
		}
		return true
	})
	return wake
}

// findPlace ends the abandoned transfers that are in the way of the one announced,
// and reports whether that one can be opened.
func (r *Receiver) findPlace(now time.Time, a *wire.Announce) bool {
	for _, t := range r.transfers.active {
		r.supersede(now, t, a)
	}
	return r.hasPlace(a)
}

// dismissWaiting ends every waiting transfer that had data to store.
func (r *Receiver) dismissWaiting(now time.Time, cause error) {
	for _, w := range r.waiting.queue {
		if len(w.packets) > 0 || w.incomplete {
			r.turnAway(now, w, fmt.Errorf("%w while it waited for a place", cause))
		}
	}
	r.waiting = waitingRoom{}
}

// turnAway reports the end of a transfer that was never opened.
func (r *Receiver) turnAway(now time.Time, w *waiter, err error) {
	r.end(now, r.enter(now, w.offer()), err)
	if !w.announce.Closing {
		r.transfers.forget(w.id) // Its sender may still have something to give.
	}
}

func (r *Receiver) errNoPlace() error {
	err := r.cfg.Labels.Errorf("refused: no place came free in time, and %d transfers are open already; see {MaxTransfers}",
		r.shared.budget.open)
	return failure.Mark(err, failure.ErrRefused)
}

// blameTheWait adds to the error of an incomplete transfer that it lost packets in the waiting room, if it did.
func (r *Receiver) blameTheWait(t *transfer, err error) error {
	if !t.starved || !errors.Is(err, failure.ErrIncomplete) {
		return err
	}
	return r.cfg.Labels.Errorf("data was lost while it waited for a place (see {MaxTransfers}), and %w", err)
}
