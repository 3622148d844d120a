package receiver

import (
	"cmp"
	"errors"
	"net/netip"
	"time"

	"github.com/rlncast/rlncast/internal/text/label"
	"github.com/rlncast/rlncast/pkg/wire"
)

// maxSleep is the longest wait between two calls of Poll, so that old early data
// expires even when no transfer has anything due.
const maxSleep = time.Second

// Counts are of everything that reached a Receiver outside its transfers' own data.
type Counts struct {
	Damaged     uint64 // datagrams that were corrupt or malformed
	Foreign     uint64 // datagrams that fit no transfer of this receiver
	SocketDrops uint64 // datagrams that the socket had no room for
}

// Receiver serves transfers.
type Receiver struct {
	cfg   Config
	hints map[error]string

	shared    *shared
	outbox    *outbox
	admission admission
	declines  declines
	early     earlyData
	waiting   waitingRoom
	transfers table
	caller    *caller // It is nil unless a sender is asked directly.

	// listeningSince is when the receiver started, moved to another interface, or
	// last lost a sender. It is a latecomer to any transfer that began before then.
	listeningSince time.Time
	engaged        bool // A transfer has been taken or refused.
	satisfied      bool // The receiver takes no more transfers.
}

// New returns a Receiver that has been listening since now.
func New(cfg Config, now time.Time) *Receiver {
	out := newOutbox(cfg, now)
	return &Receiver{
		cfg:            cfg,
		hints:          rejectionHints(cfg.Labels),
		shared:         newShared(cfg),
		outbox:         out,
		admission:      newAdmission(cfg),
		declines:       newDeclines(out, cfg.Log),
		transfers:      newTable(),
		caller:         newCaller(cfg, out),
		listeningSince: now,
	}
}

// Moved notes that the receiver now listens on another interface, which gives it another Host.
func (r *Receiver) Moved(now time.Time, host uint64) {
	r.listeningSince = now
	r.outbox.host = host
}

// Handle takes in one message, without keeping it.
func (r *Receiver) Handle(now time.Time, id wire.TransferID, m wire.Message, from netip.AddrPort) {
	if answer, isAnswer := m.(*wire.Answer); isAnswer && r.caller != nil {
		r.caller.answered(now, id, answer)
		return
	}
	t := r.transfers.find(id)
	if t == nil {
		r.handleUnknown(now, id, m, from)
		return
	}

	t.sender.heardAt = now
	switch m := m.(type) {
	case *wire.Data:
		if !t.ended {
			t.data(now, m, r.shared.counts.SocketDrops)
		}
	case *wire.Parity:
		if !t.ended {
			t.parity(now, m)
		}
	case *wire.Proof:
		if !t.ended {
			t.proof(m)
		}
	case *wire.Announce:
		r.supersedeEarlierRuns(now, t)
		if t.announced(now, m, from) {
			r.transfers.reactivate(t)
		}
	case *wire.Ack:
		t.acknowledged(now, m)
	default:
		r.shared.counts.Foreign++
	}
}

// handleUnknown takes in a message of a transfer that has not been opened.
func (r *Receiver) handleUnknown(now time.Time, id wire.TransferID, m wire.Message, from netip.AddrPort) {
	if w := r.waiting.byID[id]; w != nil {
		r.hearWaiter(now, w, m)
		return
	}
	counts := &r.shared.counts
	if a, ok := m.(*wire.Announce); ok {
		r.reconsiderUntrusted(offer{id: id, announce: a, from: from})
	}
	if r.declines.has(id) {
		counts.Foreign++
		if a, ok := m.(*wire.Announce); ok {
			r.declines.answer(now, offer{id: id, announce: a, from: from})
		}
		return
	}

	switch m := m.(type) {
	case *wire.Data:
		if r.cfg.Once && r.engaged {
			counts.Foreign++
		}
		r.early.keep(now, id, m, counts.SocketDrops)
	case *wire.Announce:
		r.consider(now, offer{id: id, announce: m, from: from})
	case *wire.Proof:
		r.early.keepProof(now, id, m)
	case *wire.Ack:
		// It answers other receivers.
	case *wire.Parity:
		// It cannot be placed before the transfer has been announced.
	default:
		counts.Foreign++
	}
}

// Dropped counts datagrams that the socket lost just before the next message.
func (r *Receiver) Dropped(n uint32) { r.shared.counts.SocketDrops += uint64(n) }

// Reject counts a datagram that could not be opened.
func (r *Receiver) Reject(now time.Time, why error) {
	if errors.Is(why, wire.ErrDamaged) {
		r.shared.counts.Damaged++
		return
	}

	r.shared.counts.Foreign++
	if hint, ok := r.hints[why]; ok {
		r.shared.warnings.warn(now, why, hint)
	}
}

// rejectionHints says what each reason for rejecting a datagram probably means.
func rejectionHints(labels label.Set) map[error]string {
	return map[error]string{
		wire.ErrWrongKey: labels.Sprintf("wrong key: a sender is using a different key; give both ends the same {Key}"),
		wire.ErrSealed:   labels.Sprintf("a sender is using a key and this receiver has none: give it the same {Key}"),
		wire.ErrUnsealed: labels.Sprintf("ignoring a sender that uses no key: give it the same {Key}"),
		wire.ErrVersion:  "a sender is using another version of the protocol: run the same release at both ends",
	}
}

// Poll moves every transfer along, and returns when to call again. Call it
// also after Handle, and when a sink wakes its owner.
func (r *Receiver) Poll(now time.Time) time.Time {
	r.early.expire(now.Add(-r.cfg.Timeout))

	for {
		// The transfers that end make room for those that wait, which then have to be moved along too.
		wake := r.advanceAll(now)
		waiting := len(r.waiting.queue)
		wake = earlier(wake, r.serveWaiting(now))
		if len(r.waiting.queue) == waiting {
			return earlier(wake, r.call(now))
		}
	}
}

// advanceAll does what is due in every transfer, and returns when to call again.
func (r *Receiver) advanceAll(now time.Time) time.Time {
	wake := now.Add(maxSleep)
	r.transfers.keepActive(func(t *transfer) bool {
		wake = earlier(wake, r.advance(now, t))
		due, more := t.back.poll(now, t.sender, t)
		if more {
			wake = earlier(wake, due)
		}
		return more || !t.ended
	})
	return wake
}

// advance does what is due in a transfer, apart from reporting, and returns when to call again.
func (r *Receiver) advance(now time.Time, t *transfer) time.Time {
	if t.choice != nil {
		r.choose(now, t)
	}
	switch {
	case t.ended:
		return now.Add(maxSleep)
	case t.choice != nil:
		return t.choice.due
	}

	wake, end := t.advance(now)
	if end == nil {
		return wake
	}

	r.end(now, t, end.err)
	if end.timedOut {
		// The sender may only have been cut off, so the transfer can be joined again.
		// The receiver is then a latecomer, since what came before has been measured.
		r.transfers.forget(t.id)
		r.listeningSince = now
	}
	return now.Add(maxSleep)
}

// Stop ends every open transfer and takes no more. Poll until Done, so that
// senders hear of it.
func (r *Receiver) Stop(now time.Time, cause error) {
	r.satisfied = true
	r.dismissWaiting(now, cause)
	for _, t := range r.transfers.active {
		if !t.ended {
			r.end(now, t, t.stopError(cause))
		}
		t.back.leaveBy(now.Add(shortLinger))
	}
}

// end closes an open transfer, and reports its outcome.
func (r *Receiver) end(now time.Time, t *transfer, err error) {
	outcome := t.end(now, r.blameTheWait(t, err))
	r.engaged = true
	t.failed = err != nil
	if errors.Is(err, ErrSuperseded) {
		t.back.dismiss()
		r.transfers.forget(t.id)
	} else if r.cfg.Once {
		r.satisfied = true
	}
	r.cfg.Ended(outcome)
}

// Snapshots returns the open transfers.
func (r *Receiver) Snapshots(now time.Time) (open []Snapshot) {
	for _, t := range r.transfers.active {
		if !t.ended && t.choice == nil {
			open = append(open, t.snapshot(now))
		}
	}
	return open
}

// LastDeclined describes the latest transfer that was on offer and not taken,
// or returns "" if there has been none.
func (r *Receiver) LastDeclined() string {
	return cmp.Or(r.declines.describeLatest(), r.caller.refusal())
}

// Done reports whether a Receiver that is stopped, or takes one transfer only,
// has nothing more to say.
func (r *Receiver) Done() bool { return r.satisfied && r.Idle() }

// Counts returns the totals so far.
func (r *Receiver) Counts() Counts { return r.shared.counts }

// Engaged reports whether any transfer has ever been taken or refused.
func (r *Receiver) Engaged() bool { return r.engaged }

// Idle reports whether no transfer is open or still sending its final report.
func (r *Receiver) Idle() bool { return len(r.transfers.active) == 0 }

func earlier(a, b time.Time) time.Time {
	if a.Before(b) {
		return a
	}
	return b
}
