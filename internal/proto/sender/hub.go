package sender

import (
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/units"
	"github.com/rlncast/rlncast/pkg/wire"
)

// Direct is what a Hub needs to serve receivers by unicast.
type Direct struct {
	// Admits reports whether a receiver at an address may be sent unicast.
	Admits func(netip.Addr) bool
	// Key, if set, encrypts what is sent.
	Key *wire.Key
	// Random makes cookies, ids and parties to encryption: outside tests its seed must be secret and fresh.
	Random *rand.Rand
	// Read starts to read the payload for one more receiver. It returns Forms if packed, and otherwise a Source.
	Read func(packed bool) Reading
}

// Reading is the payload as one direct receiver's sender reads it.
type Reading struct {
	Source payload.Source
	Forms  payload.Forms
	// Floor is the first generation that is left of a stream.
	Floor uint32
	// Close is called when the receiver has been served.
	Close func()
}

// Link is the two ends of unicast with one receiver. The zero value stands for the group.
type Link struct {
	Remote netip.AddrPort
	// Local is the address that the receiver has called. It is zero if that is not known.
	Local netip.Addr
}

// Hub sends one transfer to its group, and by unicast to receivers that ask. Each
// of those has a Sender of its own, and so its own rate. All share one table.
type Hub struct {
	group *Sender
	// These two are nil if the transfer is one-way.
	groupFeedback *feedback
	groupRole     *groupRole

	direct  Direct
	callers callers
	lanes   []*lane
	turn    int // The sender at this position was polled last. The group follows the lanes.
	share   rateShare

	served laneTotals // It sums up the lanes that are over.
}

// NewHub returns a Hub that starts to announce at once.
func NewHub(cfg Config, direct Direct, now time.Time) (*Hub, error) {
	cfg.ReadPlain = func() Reading { return direct.Read(false) }
	group, err := New(cfg, now)
	if err != nil {
		return nil, err
	}
	h := &Hub{group: group, direct: direct, share: rateShare{limit: cfg.Rate}}
	if f, hasFeedback := group.delivery.(*feedback); hasFeedback {
		h.groupFeedback = f
		h.groupRole = &groupRole{upstream: cfg.Upstream}
		f.role = h.groupRole
		h.callers = newCallers(cfg, direct)
	}
	return h, nil
}

// Group returns the group's sender, which starts first and ends last.
func (h *Hub) Group() *Sender { return h.group }

// ServesDirectly reports whether any receiver is being sent unicast.
func (h *Hub) ServesDirectly() bool { return len(h.lanes) > 0 }

// Poll returns what to send now, if anything, where to, and when to call again.
// Call it also after Handle, and when a source wakes its owner.
func (h *Hub) Poll(now time.Time) (Batch, Link, time.Time) {
	if h.groupRole != nil {
		h.tendLanes(now)
	}
	if len(h.lanes) == 0 {
		batch, wake := h.group.Poll(now)
		return batch, Link{}, wake
	}
	if readyAt := h.share.readyAt; now.Before(readyAt) {
		return Batch{}, Link{}, readyAt
	}
	wake := now.Add(reviewPeriod)
	for range len(h.lanes) + 1 {
		h.turn = (h.turn + 1) % (len(h.lanes) + 1)
		s, link := h.senderAt(h.turn)
		if s.Done() || h.heldAt(h.turn) {
			continue
		}
		batch, due := s.Poll(now)
		if !batch.empty() {
			h.share.charge(now, s.transmitter.sizeOf(batch))
			return batch, link, now
		}
		wake = earlier(wake, due)
	}
	return Batch{}, Link{}, wake
}

// Hold says whether packets for a link are waiting for room in the host. Poll gives no more for it meanwhile.
func (h *Hub) Hold(link Link, held bool) {
	for _, l := range h.lanes {
		if l.link == link {
			l.held = held
		}
	}
}

// heldAt reports whether the sender at a position has to wait for room. One that is closing does not.
func (h *Hub) heldAt(position int) bool {
	return position < len(h.lanes) && h.lanes[position].held && !h.lanes[position].Closing()
}

func (h *Hub) senderAt(position int) (*Sender, Link) {
	if position == len(h.lanes) {
		return h.group, Link{}
	}
	return h.lanes[position].Sender, h.lanes[position].link
}

// Handle takes in a datagram of the given size. It returns the reply to send
// back over the link, if there is one, which is valid until the next call.
func (h *Hub) Handle(now time.Time, id wire.TransferID, m wire.Message, from Link, size int) (reply []byte) {
	if call, isCall := m.(*wire.Call); isCall {
		return h.answer(now, id, call, from)
	}
	s := h.group
	var l *lane
	if id != s.cfg.ID {
		i := slices.IndexFunc(h.lanes, func(l *lane) bool { return l.cfg.ID == id })
		if i < 0 {
			return nil
		}
		l = h.lanes[i]
		s = l.Sender
	}
	switch m := m.(type) {
	case *wire.Status:
		s.Handle(now, m, from.Remote.Addr(), size)
		if l != nil && m.Hello {
			h.groupFeedback.reviewSoon(true) // It may be the last that the transfer waits for.
		}
	case *wire.Roll:
		s.HandleRoll(now, m, size)
	case *wire.Decline:
		if l != nil {
			l.role.declined = true
		}
		// Without a reason, a receiver declines only the lane, which it turns out not to need.
		if l == nil || m.Reason != "" {
			s.HandleDecline(m, from.Remote.Addr(), size)
		}
	}
	return nil
}

// original returns the id by which the transfer's first sender knows it.
func (h *Hub) original() wire.TransferID {
	offer := h.group.cfg.Offer()
	return offer.OriginalID(h.group.cfg.ID)
}

// Stop ends the transfer early, as Sender.Stop does.
func (h *Hub) Stop(now time.Time, cause error) { h.group.Stop(now, cause) }

// Done reports whether there is nothing more to send, ever.
func (h *Hub) Done() bool { return h.group.Done() && len(h.lanes) == 0 }

// Abandon frees what a Hub holds that will not be polled again.
func (h *Hub) Abandon() {
	h.group.Abandon()
	for _, l := range h.lanes {
		l.Abandon()
		l.close()
	}
	h.lanes = nil
}

// Covered returns how much of the payload the furthest route has reached.
func (h *Hub) Covered() units.Size {
	covered := max(h.group.Covered(), h.served.covered)
	for _, l := range h.lanes {
		covered = max(covered, l.Covered())
	}
	return covered
}

// Rate returns the sum of the paces of the routes that have receivers.
func (h *Hub) Rate() units.Rate {
	if len(h.lanes) == 0 {
		return h.group.Rate()
	}
	var sum units.Rate
	for position := range len(h.lanes) + 1 {
		if s, _ := h.senderAt(position); s.wantsRate() {
			sum += s.Rate()
		}
	}
	return sum
}

// Rows returns the table of receivers as it stands.
func (h *Hub) Rows() []report.Peer { return h.groupFeedback.audience.appendRows(nil, h.group.phase) }

// Report returns the transfer as it stands, on all routes.
func (h *Hub) Report(now time.Time) report.Sender {
	r := h.group.Report(now)
	totals := h.served
	for _, l := range h.lanes {
		totals.add(l.Sender)
	}
	totals.amend(&r, h.group, now)
	return r
}
