package sender

import (
	"math"
	"slices"

	"github.com/rlncast/rlncast/internal/proto/congestion"
	"github.com/rlncast/rlncast/pkg/wire"
)

// survey is what the receivers add up to at one moment.
type survey struct {
	open         int                // This many receivers are neither closed nor silent.
	active       []*peer            // These want data and are reporting on time.
	paths        []*congestion.Path // These are the paths of the active receivers.
	anyPreparing bool               // A receiver is still looking at what its destination holds.

	// A receiver's limit is the first generation that it cannot store yet.
	highestLimit uint32 // This is the highest among the active receivers.
	lowestLimit  uint32 // This is the lowest among the open receivers that still want data.
	firstNeeded  uint32 // This is the first generation that any of the latter may lack.
	// lowestOpenLimit is the lowest among all open receivers, those that are verifying included.
	lowestOpenLimit uint32
}

// take replaces the survey with one of peers.
func (s *survey) take(peers []*peer) {
	*s = survey{
		active:      s.active[:0],
		paths:       s.paths[:0],
		lowestLimit: math.MaxUint32,
		firstNeeded: math.MaxUint32,

		lowestOpenLimit: math.MaxUint32,
	}
	for _, p := range peers {
		if !p.closed() && !p.silent {
			s.add(p)
		}
	}
}

func (s *survey) add(p *peer) {
	s.open++
	if !ended(p.status.State) {
		s.lowestOpenLimit = min(s.lowestOpenLimit, p.status.Limit)
	}
	if p.status.State > wire.Receiving {
		return
	}
	s.lowestLimit = min(s.lowestLimit, p.status.Limit)
	s.firstNeeded = min(s.firstNeeded, p.nextNeed(0))

	if p.overdue {
		return
	}
	if p.status.State == wire.Preparing {
		s.anyPreparing = true
		return
	}
	s.active = append(s.active, p)
	s.paths = append(s.paths, &p.path)
	s.highestLimit = max(s.highestLimit, p.status.Limit)
}

// leaveOutSatisfied keeps the receivers that have all there is to send from setting
// the rate, so that slower ones need not wait while those store their copies.
func (s *survey) leaveOutSatisfied(schedule *schedule) {
	if !slices.ContainsFunc(s.active, schedule.owes) {
		return
	}
	s.paths = s.paths[:0]
	for _, p := range s.active {
		if schedule.owes(p) {
			s.paths = append(s.paths, &p.path)
		}
	}
}

// owes reports whether the schedule has anything for p, now or later in the pass.
func (s *schedule) owes(p *peer) bool { return s.hasNewData() || p.nextNeed(0) < s.cursor }

// hasRoom reports whether the group can take new data: a receiver is active, and
// at least half of the pilots have room. The others catch up through repairs. A
// pilot whose destination keeps up does not wait even for a majority of slower ones.
func (s *survey) hasRoom(flight inFlight) bool {
	pilots := 0
	withRoom := 0
	for _, p := range s.active {
		if !p.path.Pilot || p.path.Laggard {
			continue
		}
		pilots++
		if !p.hasRoom(flight) {
			continue
		}
		if p.destinationKeepsUp() {
			return true
		}
		withRoom++
	}
	return len(s.active) > 0 && 2*withRoom >= pilots
}
