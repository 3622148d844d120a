package congestion

import "slices"

// Only a few receivers, the pilots, report often, so that feedback does not
// grow with the group.
const (
	// fixedPilots are the first receivers to join. They are chosen without regard
	// to their paths, so they are a fair sample, and they do not come and go.
	fixedPilots = 6
	// troubledPilots are the receivers that most recently asked for a lower rate.
	troubledPilots = 7
	// untroubledPilots are those that have not for the longest. If a few receivers
	// are faster than the rest, they turn up here.
	untroubledPilots = 3

	maxPilots = fixedPilots + troubledPilots + untroubledPilots
)

// choosePilots marks the pilots, and returns how many of them are not laggards.
// In a small group, every receiver is a pilot.
func (c *Controller) choosePilots(paths []*Path) int {
	candidates := c.candidates[:0]
	for _, p := range paths {
		p.Pilot = len(paths) <= maxPilots
		if !p.Laggard {
			p.Pilot = true
			candidates = append(candidates, p)
		}
	}
	c.candidates = candidates
	if len(candidates) <= maxPilots {
		return len(candidates)
	}

	others := candidates[fixedPilots:]
	slices.SortStableFunc(others, func(a, b *Path) int { return b.troubledAt.Compare(a.troubledAt) })
	for _, p := range others[troubledPilots : len(others)-untroubledPilots] {
		p.Pilot = false
	}
	return maxPilots
}
