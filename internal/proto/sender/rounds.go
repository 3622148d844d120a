package sender

import (
	"time"

	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/pkg/wire"
)

// patienceDivisor lets a round wait for other receivers for half as long again as the first
// took to get ready. They have as much to search, and each that misses the round needs another.
const patienceDivisor = 2

// roundPlanner decides when the packed form has its next round, and what that carries.
type roundPlanner struct {
	schedule *schedule

	overAt  time.Time // The last round was found to be over then.
	askedAt time.Time // A receiver was first found to want another round then.
}

// review starts a round once every receiver has said what it wants, or the others have had their time.
func (r *roundPlanner) review(now time.Time, peers []*peer) (started bool) {
	s := r.schedule
	if !s.passOver() {
		return false
	}
	if r.overAt.IsZero() {
		r.overAt = now
	}

	anyAsks, anyAwaited := r.poll(peers)
	if !anyAsks {
		r.askedAt = time.Time{}
		return false
	}
	if r.askedAt.IsZero() {
		r.askedAt = now
	}
	patience := max(prepareGrace, r.askedAt.Sub(r.overAt)/patienceDivisor)
	if anyAwaited && now.Sub(r.askedAt) < patience {
		return false
	}

	s.startRound(r.gather(peers))
	r.overAt = time.Time{}
	r.askedAt = time.Time{}
	return true
}

// asks reports whether p wants extents, having stored all that has been packed so far.
func (r *roundPlanner) asks(p *peer) bool {
	return p.expectsData() && len(p.status.Wants) > 0 && p.nextNeed(0) >= r.schedule.frontier
}

// poll reports whether any receiver asks for a round, and whether any other may do so soon.
func (r *roundPlanner) poll(peers []*peer) (anyAsks, anyAwaited bool) {
	for _, p := range peers {
		if r.asks(p) {
			anyAsks = true
		} else if p.expectsData() && !p.missedRound {
			anyAwaited = true
		}
	}
	return anyAsks, anyAwaited
}

// gather returns all that receivers ask for. One that is not ready holds up no further round until it has asked.
func (r *roundPlanner) gather(peers []*peer) []payload.Extent {
	space := payload.SpaceOf(r.schedule.info.Size).All()
	var wanted payload.Extents
	for _, p := range peers {
		p.missedRound = !r.asks(p)
		if p.missedRound {
			continue
		}
		for _, want := range p.status.Wants {
			wanted.Add(payload.Extent{Offset: int64(want.Offset), Length: int64(want.Length)}.Within(space))
		}
		p.status.Wants = p.status.Wants[:0]
	}
	return wanted.Runs()
}

// expectsData reports whether p reports on time in the packed form, and may lack something.
func (p *peer) expectsData() bool {
	return p.status.Packed && !p.closed() && !p.overdue && p.status.State <= wire.Receiving
}
