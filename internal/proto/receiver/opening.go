package receiver

import (
	"errors"
	"time"

	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/sys/failure"
	"github.com/rlncast/rlncast/pkg/wire"
)

// ErrSuperseded ends a transfer whose sender has gone quiet, in favour of a newer one.
var ErrSuperseded = failure.Mark(
	errors.New("the sender went silent, and another transfer took its place"),
	failure.ErrIncomplete,
)

// consider decides what to do about the first announcement of a transfer.
func (r *Receiver) consider(now time.Time, o offer) {
	if r.satisfied || tooLate(o.announce, r.early.hasData(o.id)) || !r.mayHear(o) {
		r.shared.counts.Foreign++
		return
	}
	if r.considerRoute(now, o) {
		return
	}
	if distrust := r.checkSignature(&o); distrust != "" {
		if r.admission.allow(now) {
			r.declineAndAnswer(now, o, distrust)
			r.declines.byID[o.id].untrusted = true
		}
		return
	}
	if reason := r.admission.unwanted(o.original(), o.announce.Name); reason != "" {
		if r.admission.allow(now) {
			r.declineAndAnswer(now, o, reason)
		}
		return
	}
	if t := r.transfers.heldBack(); t != nil {
		r.considerRival(now, t, o)
		return
	}
	if r.mayWait(o.announce) {
		r.enqueue(now, o)
		return
	}

	if !r.makeRoom(now, o.announce) || !r.admission.allow(now) {
		r.shared.counts.Foreign++
		return
	}
	if r.accepted(now, o) {
		r.open(now, o, r.early.take(o.id))
	}
}

// accepted asks Config.Accept about an offer, and declines it if that says so.
func (r *Receiver) accepted(now time.Time, o offer) bool {
	if r.cfg.Accept == nil {
		return true
	}
	err := r.cfg.Accept(o.original(), o.announce, o.from)
	if err != nil {
		r.declineAndAnswer(now, o, reasonNotAccepted(err))
	}
	return err == nil
}

// makeRoom ends the abandoned transfers that are in the way of the one announced.
// It reports false if that one has to wait for a later announcement.
func (r *Receiver) makeRoom(now time.Time, a *wire.Announce) bool {
	restarted := false
	for _, t := range r.transfers.active {
		r.supersede(now, t, a)
		if !t.ended && sameSource(&t.announce, a) {
			restarted = true
		}
	}

	if r.cfg.Once && r.shared.budget.open > 0 {
		return false
	}
	// A restarted sender waits instead of being refused, since its earlier run
	// will soon count as abandoned.
	return !restarted || r.hasPlace(a)
}

// supersede ends t if it is abandoned, and in the way of the transfer announced.
func (r *Receiver) supersede(now time.Time, t *transfer, a *wire.Announce) {
	if !t.abandoned(now) {
		return
	}

	sameName := t.announce.Name == a.Name
	yields := sameName || !r.hasPlace(a)
	if r.cfg.Once {
		// Bytes that have gone down a pipe cannot be taken back.
		resumable := sameName && !t.bounds.live
		yields = resumable || t.packets.Received == 0
	}
	if yields {
		r.end(now, t, ErrSuperseded)
	}
}

// supersedeEarlierRuns ends the abandoned transfers that t's sink may be waiting
// for: a sender can be restarted before its earlier run counts as abandoned.
func (r *Receiver) supersedeEarlierRuns(now time.Time, t *transfer) {
	if t.ended || t.progress.Phase != payload.Preparing {
		return
	}
	for _, old := range r.transfers.active {
		if old.announce.Name == t.announce.Name {
			r.supersede(now, old, &t.announce)
		}
	}
}

// enter adds a transfer to the table, to be started or refused.
func (r *Receiver) enter(now time.Time, o offer) *transfer {
	back := newReturnPath(o, r.outbox, r.shared.warnings, r.cfg.Labels)
	t := newTransfer(now, o, back, r.shared)
	r.transfers.add(t, r.shared.budget.open+1)
	return t
}

// open starts a transfer that the receiver wants, with the packets that have been kept of it, or refuses it.
func (r *Receiver) open(now time.Time, o offer, early earlyTransfer) *transfer {
	plainOnly := r.needsPlainForm(o)
	if plainOnly {
		o.announce = new(o.announce.PlainView())
	}
	t := r.enter(now, o)
	t.plainOnly = plainOnly
	if err := r.admission.check(o.announce, r.shared.budget, r.places(o.announce)); err != nil {
		r.end(now, t, err)
		return t
	}

	listenedFor := now.Sub(r.listeningSince)
	onTime := listenedFor >= o.announce.Elapsed && !early.incomplete
	t.start(onTime)
	if r.cfg.Irreversible {
		t.holdBack(now, listenedFor, r.admission.onlyIfNew)
	} else {
		r.beginSink(t)
		t.pollSink(now)
	}

	for i := range early.proofs {
		t.proof(&early.proofs[i])
	}
	for i := range early.packets {
		p := &early.packets[i]
		t.data(p.at, &p.data, p.socketDrops)
	}
	t.announced(now, o.announce, o.from)
	return t
}

// beginSink lets a transfer reach its destination.
func (r *Receiver) beginSink(t *transfer) {
	r.engaged = true
	t.beginSink()
}

// considerRival takes in the announcement of a transfer that the receiver might
// take instead of t, which is being held back.
func (r *Receiver) considerRival(now time.Time, t *transfer, o offer) {
	if !competes(&t.announce, o.announce) || !t.choice.addRival(now, o) {
		return
	}
	contact := t.back.contact()
	if t.choice.mayBeRuledOut(contact) {
		return // The rival would then be the only offer.
	}

	r.declineAndAnswer(now, o, reasonSeveral(r.cfg.Labels))
	if !contact.greeted() {
		t.back.dismiss()
	}
}

// choose carries out what the choice of a transfer that is being held back decides.
func (r *Receiver) choose(now time.Time, t *transfer) {
	own := offer{id: t.id, announce: &t.announce, from: t.sender.addr}
	switch t.choice.decide(now, t.candidate()) {
	case keepWaiting:
	case declineAndWait:
		if !r.declines.has(t.id) {
			r.decline(now, own, reasonSeveral(r.cfg.Labels))
		}
		r.declines.answer(now, own)
	case take:
		r.beginSink(t)
	case withdraw:
		r.withdraw(t)
	case withdrawAsServed:
		r.withdraw(t)
		r.decline(now, own, reasonServed(r.cfg.Labels))
	case failAsAmbiguous:
		r.end(now, t, t.choice.ambiguity(own, r.cfg.Labels))
	}
}

// withdraw drops a transfer that has written nothing, as if it had not been heard.
func (r *Receiver) withdraw(t *transfer) {
	t.release()
	t.back.dismiss()
	r.transfers.forget(t.id)
}

// decline ignores a transfer from now on.
func (r *Receiver) decline(now time.Time, o offer, reason string) {
	r.declines.add(now, o, reason)
	r.early.remove(o.id)
}

// declineAndAnswer ignores a transfer from now on, and tells its sender why.
func (r *Receiver) declineAndAnswer(now time.Time, o offer, reason string) {
	r.decline(now, o, reason)
	r.declines.answer(now, o)
}
