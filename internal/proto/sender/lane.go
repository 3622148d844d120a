package sender

import (
	"slices"
	"time"

	"github.com/rlncast/rlncast/pkg/wire"
)

// lane is the sender of one direct receiver.
type lane struct {
	*Sender
	role  *directRole
	link  Link
	token wire.TransferID // The receiver's calls have this id.
	claim claim
	held  bool // The host has no room for its packets, so it is not polled.
	close func()
}

// openLane starts to serve a receiver that has shown that it can receive at its address.
func (h *Hub) openLane(now time.Time, token wire.TransferID, link Link) {
	reading := h.direct.Read(h.group.schedule.packed)
	cfg := h.group.cfg
	cfg.Route.Original = h.original()
	cfg.Route.Direct = true
	cfg.ID = wire.TransferID(h.direct.Random.Uint64())
	cfg.Sealer = wire.NewSealer(h.direct.Key, cfg.ID, h.direct.Random.Uint64())
	cfg.Source = reading.Source
	cfg.Forms = reading.Forms
	cfg.Receivers = 1
	cfg.Helpers = 0
	cfg.Rate = 0 // The user's rate is for the sum, and says nothing of this path.
	s, err := New(cfg, now)
	if err != nil {
		panic(err) // The group's sender has taken the same parameters.
	}
	s.schedule.passOverStream(reading.Floor)

	role := &directRole{group: h.groupFeedback, groupRole: h.groupRole, openedAt: now}
	f := s.delivery.(*feedback) //nolint:forcetypeassert // The group has feedback.
	f.role = role
	f.audience = h.groupFeedback.audience
	f.peers.roster = &f.audience.roster
	f.peers.direct = true
	cfg.Rate = h.share.least() // The watchdog must not expect more than that.
	f.transferWatchdog = newTransferWatchdog(cfg, now)
	h.lanes = append(h.lanes, &lane{Sender: s, role: role, link: link, token: token, close: reading.Close})
	h.share.divideAt = now
}

// tendLanes retires the lanes that are over, and keeps the others in step with the group.
func (h *Hub) tendLanes(now time.Time) {
	h.lanes = slices.DeleteFunc(h.lanes, func(l *lane) bool {
		if h.group.Closing() {
			l.Stop(now, h.group.err)
		}
		if l.Done() {
			h.served.add(l.Sender)
			l.Abandon()
			l.close()
		}
		return l.Done()
	})
	wasBusy := h.groupRole.othersBusy
	h.groupRole.othersBusy = len(h.lanes) > 0 || h.callers.waiting(now)
	if wasBusy && !h.groupRole.othersBusy {
		h.groupFeedback.reviewSoon(true)
	}
	h.share.divide(now, h.group, h.lanes)
	if h.share.divided {
		// The group has only a share of the rate, for as long as the lanes' watchdogs allow.
		h.groupFeedback.transferWatchdog.excuse(now)
	}
	h.followStream()
}

// followStream keeps a group that has no receivers from holding a stream back.
func (h *Hub) followStream() {
	g := h.group
	unattended := g.phase == sending && h.groupFeedback.group.open == 0 && len(g.block) == 0
	if len(h.lanes) == 0 || !unattended || !g.schedule.content.waitsForSlowest() {
		return
	}
	floor := h.lanes[0].schedule.floor
	for _, l := range h.lanes {
		floor = min(floor, l.schedule.floor)
	}
	g.schedule.passOverStream(floor)
}
