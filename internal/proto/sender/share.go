package sender

import (
	"cmp"
	"slices"
	"time"

	"github.com/rlncast/rlncast/internal/proto/congestion"
	"github.com/rlncast/rlncast/pkg/units"
)

const (
	// dividePeriod is about as often as a route's own rate can change much.
	dividePeriod = 10 * time.Millisecond
	// headroomDivisor lets a route that is below its share grow by a quarter before the next division.
	headroomDivisor = 4
	// shareCredit is how much of a late timer's delay the sum makes up for.
	shareCredit = 6 * time.Millisecond
)

// rateShare keeps the sum of a transfer's routes within the user's rate. Each route
// gets an equal share, and what a slow one cannot use goes to the others.
type rateShare struct {
	limit    units.Rate // It is 0 if the user has given none.
	divideAt time.Time
	divided  bool // The group's sender has a ceiling.
	// readyAt is when the sum allows the next batch. It holds the limit between two divisions.
	readyAt time.Time

	wanting []*Sender // It is kept only so that dividing does not allocate.
}

// charge counts a batch of any route.
func (r *rateShare) charge(now time.Time, size units.Size) {
	if r.limit > 0 {
		r.readyAt = later(r.readyAt, now.Add(-shareCredit)).Add(congestion.Airtime(size, r.limit))
	}
}

// divide gives each route its ceiling, if that is due.
func (r *rateShare) divide(now time.Time, group *Sender, lanes []*lane) {
	if r.limit == 0 || now.Before(r.divideAt) || len(lanes) == 0 && !r.divided {
		return
	}
	r.divideAt = now.Add(dividePeriod)
	r.divided = len(lanes) > 0

	r.wanting = r.wanting[:0]
	r.consider(group)
	for _, l := range lanes {
		r.consider(l.Sender)
	}
	slices.SortFunc(r.wanting, func(a, b *Sender) int { return cmp.Compare(a.Rate(), b.Rate()) })
	left := r.limit
	for i, s := range r.wanting {
		share := left / units.Rate(len(r.wanting)-i)
		s.transmitter.controller.SetCeiling(max(share, 1))
		left -= min(s.demand(), share)
	}
}

// consider lists a sender that has data to send. Any other sends only a few control messages.
func (r *rateShare) consider(s *Sender) {
	if s.wantsRate() {
		r.wanting = append(r.wanting, s)
	} else {
		s.transmitter.controller.SetCeiling(r.limit)
	}
}

// wantsRate reports whether a sender with feedback has receivers that lack data.
func (s *Sender) wantsRate() bool {
	f, hasFeedback := s.delivery.(*feedback)
	return hasFeedback && s.phase == sending && len(f.group.active) > 0
}

// demand returns the most that a sender is likely to use before the next division.
func (s *Sender) demand() units.Rate {
	rate := s.Rate()
	return rate + rate/headroomDivisor
}
