package receiver

import (
	"log/slog"
	"net/netip"
	"time"

	"github.com/rlncast/rlncast/internal/text/label"
	"github.com/rlncast/rlncast/pkg/wire"
)

const (
	// idleCallGap lets a sender hear several calls in the 200 ms for which it waits for further receivers.
	idleCallGap = 50 * time.Millisecond
	// busyCallGap is for a sender that has just answered. Each call makes it announce to its group.
	busyCallGap = 20 * time.Millisecond
	// answerLifetime is how long an answer is acted on. After that, another sender may have taken the port.
	answerLifetime = time.Second
	// multicastWait is how long the multicast has to arrive, which is five announcements or more.
	multicastWait = 100 * time.Millisecond
	// changeOverAfter is the silence after which unicast is asked for in mid-transfer. A sender
	// announces at least five times within it, so that loss alone seldom costs a second copy.
	changeOverAfter = time.Second
)

// caller asks one sender what it offers, and for unicast if the multicast does not bring that.
type caller struct {
	to     netip.AddrPort
	outbox *outbox
	log    *slog.Logger
	labels label.Set
	// token is the id of the calls and their answers. Whoever cannot see the calls cannot answer them.
	token  wire.TransferID
	sealer *wire.Sealer

	answer     wire.Answer // This is the latest. Its Transfer is 0 before the first.
	offeredAt  time.Time   // Its transfer was first named then.
	answeredAt time.Time
	inTouch    bool // The sender has answered lately, or its transfer is arriving.
	calledAt   time.Time
	refused    string // This says why the sender has sent no unicast, if it has been asked in vain.
}

// newCaller returns nil if there is nobody to call.
func newCaller(cfg Config, out *outbox) *caller {
	if !cfg.From.IsValid() {
		return nil
	}
	c := &caller{to: cfg.From, outbox: out, log: cfg.Log, labels: cfg.Labels, token: wire.TransferID(out.random.Uint64())}
	_, c.sealer = out.newSession(c.token)
	return c
}

// hasFreshAnswer reports whether the latest answer can still be acted on.
func (c *caller) hasFreshAnswer(now time.Time) bool { return now.Sub(c.answeredAt) < answerLifetime }

// asked reports whether an offer is that of the sender that is called.
func (c *caller) asked(o offer) bool {
	if o.original() == c.answer.Transfer {
		return true // It may multicast from another of its addresses.
	}
	if o.from.Addr().WithZone("") != c.to.Addr().WithZone("") {
		return false
	}
	// Of several senders on that host, the one that answers is meant. An earlier release and a one-way sender never do.
	return o.from.Port() == c.to.Port() || !c.inTouch
}

// hears reports whether a transfer is open, and has been heard of within some time.
func (r *Receiver) hears(now time.Time, original wire.TransferID, within time.Duration) bool {
	t := r.transfers.originals[original]
	return t != nil && !t.ended && now.Sub(t.sender.heardAt) < within
}

func (c *caller) answered(now time.Time, id wire.TransferID, answer *wire.Answer) {
	if id != c.token {
		return
	}
	if answer.Transfer != c.answer.Transfer {
		c.offeredAt = now
	}
	c.answer = *answer
	c.answeredAt = now
	c.inTouch = true
}

// refusal says why the sender has sent no unicast, or returns "". The caller may be nil.
func (c *caller) refusal() string {
	if c == nil {
		return ""
	}
	return c.refused
}

// noteRefusal logs once why the sender does not send what is being asked for.
func (c *caller) noteRefusal() {
	refused := ""
	switch {
	case c.answer.Barred:
		refused = c.labels.Sprintf("%v offers a transfer, but its multicast does not arrive, and it sends no unicast to this "+
			"address: add this network to the sender's {Unicast}", c.to.Addr())
	case c.answer.Full:
		refused = c.labels.Sprintf("%v has no place for another direct receiver, so this one waits", c.to.Addr())
	}
	if refused != "" && refused != c.refused {
		c.log.Warn(refused)
	}
	c.refused = refused
}

// call sends a call if one is due, and returns when the next is.
func (r *Receiver) call(now time.Time) time.Time {
	c := r.caller
	if c == nil || r.satisfied {
		return now.Add(maxSleep)
	}
	c.inTouch = c.hasFreshAnswer(now) || r.hears(now, c.answer.Transfer, abandonedAfter)
	if due := c.calledAt.Add(busyCallGap); now.Before(due) {
		return due
	}
	if r.hears(now, c.answer.Transfer, idleCallGap) {
		return now.Add(idleCallGap) // A sender that is busy with one transfer has no other to offer.
	}
	call := wire.Call{Known: c.answer.Transfer}
	gap := idleCallGap
	if r.lacks(now, c.answer.Transfer) {
		fresh := c.hasFreshAnswer(now)
		call = wire.Call{Cookie: c.answer.Cookie, Unicast: fresh && now.Sub(c.offeredAt) >= multicastWait}
		if call.Unicast {
			c.noteRefusal()
		}
		if fresh && c.refused == "" {
			gap = busyCallGap
		}
	}
	if !now.Before(c.calledAt.Add(gap)) {
		c.calledAt = now
		c.outbox.send(c.sealer, &call, c.to)
	}
	return c.calledAt.Add(gap)
}

// declineUnicast tells the sender of a unicast offer that the receiver has the transfer
// by another route. Otherwise it would keep a place, and wait for a hello.
func (c *caller) declineUnicast(o offer) {
	if c != nil && o.announce.Route.Direct && !o.announce.Closing {
		_, sealer := c.outbox.newSession(o.id)
		c.outbox.send(sealer, &wire.Decline{}, c.to)
	}
}

// lacks reports whether the receiver could use a transfer, and no route is bringing it.
func (r *Receiver) lacks(now time.Time, original wire.TransferID) bool {
	if t := r.transfers.originals[original]; t != nil {
		return !t.ended && now.Sub(t.sender.heardAt) >= changeOverAfter
	}
	if original == 0 || r.declines.hasOriginal(original) {
		return false
	}
	for _, t := range r.transfers.active {
		if r.cfg.Once && !t.ended && !t.abandoned(now) {
			return false
		}
	}
	return true
}
