package congestion

import (
	"math"
	"slices"
	"time"
)

// groupAdvice sums up the recent advice of all paths.
type groupAdvice struct {
	lowest       float64 // It is +Inf if no path has recent advice.
	highest      float64 // This is the highest advice of a pilot,
	highestClear float64 // and this that of a clear one.

	troubled        bool      // At least one path speaks against the rate.
	untroubledSince time.Time // One of the pilots has not done so since then.
	topSpeed        float64   // A clear pilot has lately taken in this many bits a second.
	speedKnown      bool      // The speed of a path has been read.

	// round is the longest time that it takes to hear what became of a rate.
	round time.Duration
	// pilotLoss is the highest random loss that has been found on a pilot's path.
	pilotLoss tally
}

func (g groupAdvice) empty() bool { return math.IsInf(g.lowest, 1) }

// uneven reports whether a pilot may be much faster than a path that holds the rate down.
func (g groupAdvice) uneven(now time.Time, rate float64) bool {
	content := now.Sub(g.untroubledSince) > contentTime
	return g.troubled && (content || g.topSpeed > unevenFactor*rate)
}

func (g *groupAdvice) add(p *Path, interval time.Duration) {
	if p.clear {
		g.highestClear = max(g.highestClear, p.advice)
	} else {
		g.lowest = min(g.lowest, p.advice)
	}
	g.troubled = g.troubled || p.troubledAt.Equal(p.advisedAt)
	g.round = max(g.round, p.baseRTT+interval)
	if !p.Pilot {
		return
	}

	g.highest = max(g.highest, p.advice)
	if p.clear {
		g.topSpeed = max(g.topSpeed, p.speed.peak())
	}
	if p.troubledAt.Before(g.untroubledSince) {
		g.untroubledSince = p.troubledAt
	}
	if !p.loss.untried() && p.loss.random.loss() >= g.pilotLoss.loss() {
		g.pilotLoss = p.loss.random
	}
}

// sumUpAdvice returns what the paths advise.
func (c *Controller) sumUpAdvice(now time.Time, paths []*Path) groupAdvice {
	group := groupAdvice{
		lowest:          math.Inf(1),
		untroubledSince: now,
		speedKnown:      slices.ContainsFunc(paths, func(p *Path) bool { return !p.Laggard && p.speed.known() }),
	}
	for _, p := range paths {
		// Until a path's speed has been read, it may yet turn out to be a laggard's.
		undecided := group.speedKnown && !p.speed.known() && !c.inclusive
		if !undecided && p.hasAdvice(now, c.Interval()) {
			group.add(p, c.Interval())
		}
	}

	// One clear path advises less than another only because it reported earlier,
	// so they all count as the highest.
	if group.highestClear > 0 {
		group.lowest = min(group.lowest, group.highestClear)
	}
	return group
}
