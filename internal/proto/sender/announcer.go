package sender

import (
	"time"

	"github.com/rlncast/rlncast/internal/sys/defaults"
	"github.com/rlncast/rlncast/pkg/wire"
)

// While data flows, an announcement follows after this many packets or this
// much time, whichever comes first, so that a latecomer soon learns of the transfer.
const (
	announcePackets = 512
	announcePeriod  = 100 * time.Millisecond
)

// An idle sender announces at once, and then less and less often.
const (
	// idleBackoffDivisor makes a period a quarter of the time for which the sender has been idle.
	idleBackoffDivisor = 4
	// minIdlePeriod is added to the time that receivers have to answer the previous announcement.
	minIdlePeriod = 2 * time.Millisecond
	// earlyIdlePeriod is the longest period in the first earlyIdleTime, to get
	// through a fault that takes hundreds of packets in a row. It also holds while
	// the sender waits for receivers, which look only briefly at what is on offer.
	earlyIdlePeriod = 20 * time.Millisecond
	earlyIdleTime   = 10 * time.Second
	// maxIdlePeriod is the period after that.
	maxIdlePeriod = 200 * time.Millisecond
)

// volley is an announcement that is repeated a fixed number of times, because
// nobody acknowledges it. A transfer closes with one, and a one-way transfer
// also opens with one.
type volley struct {
	count int
	gap   time.Duration
}

const (
	// A one-way receiver that misses a whole volley may lose the transfer, so
	// that volley is long, and spread out to outlast a burst of loss.
	minOneWayVolley = defaults.Announcements
	oneWayVolleyGap = 2 * time.Millisecond
	// With feedback, receivers have had their receipts, so the volley can be brief.
	feedbackVolleyCount = 12
	feedbackVolleyGap   = 250 * time.Microsecond
)

func oneWayVolley(count int) volley {
	return volley{count: max(count, minOneWayVolley), gap: oneWayVolleyGap}
}

// stretchBeyond makes at least two of the volley's announcements come after a time has passed.
func (v *volley) stretchBeyond(d time.Duration) {
	const spare = 3 // The first leaves at once.
	v.gap = max(v.gap, d/time.Duration(v.count-spare))
}

func feedbackVolley() volley { return volley{count: feedbackVolleyCount, gap: feedbackVolleyGap} }

// announcer times the announcements. The first is due at once.
type announcer struct {
	volley     volley
	volleySent int

	wantedAt  time.Time // The next announcement is wanted then.
	notBefore time.Time // Announcements would take too much of the rate before then.
	milestone milestone // The last announcement told of this one.
	packets   uint64    // This many data packets had been sent at the last announcement.

	message wire.Announce // It is kept here so that announcing does not allocate.
}

// milestone is the part of a transfer's state that receivers have to hear of before they can go on.
type milestone struct {
	packed    bool
	roundOver bool
}

// hurryFor asks for an announcement if the last one told of another milestone.
func (a *announcer) hurryFor(current milestone) {
	if current != a.milestone {
		a.hurry()
	}
}

// hurry asks for an announcement as soon as the rate allows one.
func (a *announcer) hurry() { a.wantedAt = time.Time{} }

func (a *announcer) dueAt() time.Time { return later(a.wantedAt, a.notBefore) }

// due reports whether to announce now, given how many data packets have been sent.
func (a *announcer) due(now time.Time, packets uint64) bool {
	if packets-a.packets >= announcePackets {
		a.hurry()
	}
	return !now.Before(a.dueAt())
}

// record takes note of an announcement. One of the three methods that follow
// then sets the time of the next.
func (a *announcer) record(packets uint64, notBefore time.Time) {
	a.packets = packets
	a.notBefore = notBefore
}

func (a *announcer) repeatWhileBusy(now time.Time) { a.wantedAt = now.Add(announcePeriod) }

// repeatWhileIdle leaves receivers at least the spread that they were given to answer.
func (a *announcer) repeatWhileIdle(now time.Time, idleFor, spread time.Duration, current phase) {
	period := maxIdlePeriod
	if idleFor < earlyIdleTime || current == waiting {
		period = min(idleFor/idleBackoffDivisor, earlyIdlePeriod)
	}
	a.wantedAt = now.Add(max(period, minIdlePeriod+spread))
}

// continueVolley counts an announcement of a volley, and reports whether it was the last.
func (a *announcer) continueVolley(now time.Time) (last bool) {
	a.wantedAt = now.Add(a.volley.gap)
	a.volleySent++
	return a.volleySent == a.volley.count
}

// startVolley makes the first announcement of a new volley due at once.
func (a *announcer) startVolley() {
	a.volleySent = 0
	a.wantedAt = time.Time{}
	a.notBefore = time.Time{}
}
