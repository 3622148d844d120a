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
	// usageMemory is the time over which a route's use of the rate is averaged. It spans many batches.
	usageMemory = 100 * time.Millisecond
	// headroomDivisor keeps an eighth of a route's use free for it to grow into.
	// Without that, a route that has borrowed a share would never give it back.
	headroomDivisor = 8
	// shareCredit is how much of a late timer's delay the sum makes up for.
	shareCredit = 6 * time.Millisecond
)

// rateShare keeps the sum of a transfer's routes within the user's rate. Each route may
// use an equal share, and what one leaves unused goes to the others (max-min fairness).
type rateShare struct {
	limit    units.Rate // It is 0 if the user has given none.
	divideAt time.Time
	divided  bool // The group's sender has a ceiling.
	// readyAt is when the sum allows the next batch. It holds the limit while
	// a route grows into a share that has been lent to others.
	readyAt time.Time

	group  claim
	claims []*claim // It is kept only so that dividing does not allocate.
}

// claim is one route's part in the division.
type claim struct {
	used    units.Rate // It has lately sent this fast, whether its path or its receiver's disk held it back.
	ceiling units.Rate

	measuredAt time.Time
	sentBytes  uint64 // It had sent this much by then.
}

// measure takes in how many bytes the route has sent in all.
func (c *claim) measure(now time.Time, sentBytes uint64) {
	const bitsPerByte = 8
	// This is an exponential average, in which each measurement counts by its length.
	rememberedBits := float64(c.used) * usageMemory.Seconds()
	newBits := float64(sentBytes-c.sentBytes) * bitsPerByte
	span := usageMemory + now.Sub(c.measuredAt)
	c.used = units.Rate((rememberedBits + newBits) / span.Seconds())
	c.measuredAt = now
	c.sentBytes = sentBytes
}

// setCeilings divides a limit among claims, which it reorders.
func setCeilings(limit units.Rate, claims []*claim) {
	slices.SortFunc(claims, func(a, b *claim) int { return cmp.Compare(a.used, b.used) })
	left := limit
	for i, c := range claims {
		share := left / units.Rate(len(claims)-i)
		c.ceiling = max(share, 1) // A ceiling of 0 would mean none.
		left -= min(c.used+c.used/headroomDivisor, share)
	}
}

// charge counts a batch of any route.
func (r *rateShare) charge(now time.Time, size units.Size) {
	if r.limit > 0 {
		r.readyAt = later(r.readyAt, now.Add(-shareCredit)).Add(congestion.Airtime(size, r.limit))
	}
}

// least returns the smallest share that a route can get, or 0 if there is no limit.
func (r *rateShare) least() units.Rate {
	if r.limit == 0 {
		return 0
	}
	return max(r.limit/(MaxDirect+1), 1)
}

// divide gives each route its ceiling, if that is due.
func (r *rateShare) divide(now time.Time, group *Sender, lanes []*lane) {
	alone := len(lanes) == 0 && !r.divided
	if r.limit == 0 || alone || now.Before(r.divideAt) {
		return
	}
	r.divideAt = now.Add(dividePeriod)
	r.divided = len(lanes) > 0

	r.claims = r.claims[:0]
	r.consider(now, group, &r.group)
	for _, l := range lanes {
		r.consider(now, l.Sender, &l.claim)
	}
	setCeilings(r.limit, r.claims)

	group.transmitter.controller.SetCeiling(r.group.ceiling)
	for _, l := range lanes {
		l.transmitter.controller.SetCeiling(l.claim.ceiling)
	}
}

// consider lists the claim of a sender that has data to send. Any other sends only a few control messages.
func (r *rateShare) consider(now time.Time, s *Sender, c *claim) {
	sentBytes := s.transmitter.sent.Bytes
	if !s.wantsRate() || c.measuredAt.IsZero() {
		// A route that starts is taken to use its whole share, until it turns out not to.
		*c = claim{used: r.limit, ceiling: r.limit, measuredAt: now, sentBytes: sentBytes}
	}
	if s.wantsRate() {
		c.measure(now, sentBytes)
		r.claims = append(r.claims, c)
	}
}

// wantsRate reports whether a sender with feedback has receivers that lack data.
func (s *Sender) wantsRate() bool {
	f, hasFeedback := s.delivery.(*feedback)
	return hasFeedback && s.phase == sending && len(f.group.active) > 0
}
