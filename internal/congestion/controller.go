// Package congestion finds the rate of a multicast transfer from its
// receivers' reports. It backs off for queues, for overflowing sockets and for
// loss that depends on the rate, but not for random loss, and it follows the
// slowest receiver that is not far slower than most.
package congestion

import (
	"cmp"
	"slices"
	"time"

	"github.com/rlncast/rlncast/internal/units"
)

// The rates that a Controller starts at, and stays above, unless its limit is lower.
const (
	StartRate = 100 * units.Mbit
	MinRate   = 500 * units.Kbit
)

const (
	queueBytes   = 48 << 10 // what a transfer aims to keep in the bottleneck's queue
	minQueue     = 5 * time.Millisecond
	limitedQueue = 25 * time.Millisecond // the user has named a rate, so trust it further

	steadyPilots, troubledPilots = 9, 7
	// ReportBits is the size of a typical report on the wire.
	ReportBits = 8 * 140
	pilotShare = 0.005 // of the rate, for the pilots' reports

	probeTime    = 300 * time.Millisecond
	laggardShare = 1.0 / 3 // of the median receiver's intake
	recoverShare = 0.6
)

// Controller holds a transfer's rate.
type Controller struct {
	limit      float64 // 0: none
	rate       float64
	packetBits float64
	inclusive  bool
	interval   time.Duration

	// A probe follows the median receiver instead of the slowest, to see
	// whether the slowest is a laggard. The rate doubles until the median objects.
	probeUntil, nextProbe time.Time
	probeGap              time.Duration
	doubling              bool

	paths   []*Path
	scratch []float64
}

// New returns a Controller for packets of the given size on the wire. A limit
// other than 0 is both the first rate and the highest. An inclusive
// Controller leaves no receiver behind.
func New(limit units.Rate, packet units.Size, inclusive bool) *Controller {
	c := &Controller{limit: float64(limit), rate: float64(cmp.Or(limit, StartRate)), packetBits: 8 * float64(packet), inclusive: inclusive}
	c.doubling, c.probeGap = true, time.Second
	c.setInterval(1)
	return c
}

// Rate returns the rate to send at.
func (c *Controller) Rate() units.Rate { return units.Rate(c.rate) }

// Interval returns how often pilots should report.
func (c *Controller) Interval() time.Duration { return c.interval }

func (c *Controller) setInterval(pilots int) {
	bits := max(128*c.packetBits, float64(pilots)*ReportBits/pilotShare)
	c.interval = min(max(c.duration(bits), 5*time.Millisecond), 250*time.Millisecond)
}

func (c *Controller) duration(bits float64) time.Duration {
	return time.Duration(bits / c.rate * float64(time.Second))
}

func (c *Controller) queueTarget() time.Duration {
	if c.limit > 0 {
		return max(c.duration(8*queueBytes), limitedQueue)
	}
	return max(c.duration(8*queueBytes), minQueue)
}

// Steer sets the rate, the laggards and the pilots, given the paths of all
// the receivers that still want data, always in the same order.
func (c *Controller) Steer(now time.Time, paths []*Path) {
	if len(paths) == 0 {
		return
	}
	c.markLaggards(paths)
	c.choosePilots(paths)
	advice, congested := c.scratch[:0], 0
	for _, p := range paths {
		if !p.Laggard && now.Sub(p.advisedAt) <= max(3*c.interval, c.duration(3*minSample*c.packetBits)) {
			advice = append(advice, p.advice)
			if p.congested {
				congested++
			}
		}
	}
	if c.scratch = advice; len(advice) == 0 {
		return
	}
	slices.Sort(advice)
	minority := congested > 0 && 2*congested <= len(advice) && !c.inclusive
	if c.nextProbe.IsZero() || minority && now.After(c.nextProbe) {
		c.probeUntil, c.doubling = now.Add(probeTime), true
		c.nextProbe = c.probeUntil.Add(c.probeGap)
		c.probeGap = min(2*c.probeGap, time.Minute)
	}
	c.rate = advice[0]
	if now.Before(c.probeUntil) && !c.inclusive {
		c.rate = advice[len(advice)/2]
	}
	if congested > 0 && (!minority || now.After(c.probeUntil)) {
		c.doubling = false
	}
	c.rate = max(c.rate, float64(MinRate))
	if c.limit > 0 {
		c.rate = min(c.rate, c.limit)
	}
}

func (c *Controller) markLaggards(paths []*Path) {
	if c.inclusive {
		return
	}
	intake := func(p *Path) float64 { return min(p.share, 1-p.Loss()) }
	c.scratch = c.scratch[:0]
	for _, p := range paths {
		c.scratch = append(c.scratch, intake(p))
	}
	slices.Sort(c.scratch)
	median := c.scratch[len(paths)/2]
	for _, p := range paths {
		p.Laggard = intake(p) < laggardShare*median || p.Laggard && intake(p) < recoverShare*median
	}
}

// choosePilots picks a fixed few, as a fair sample, and the most recently troubled.
func (c *Controller) choosePilots(paths []*Path) {
	c.paths = c.paths[:0]
	for _, p := range paths {
		if p.Pilot = len(paths) <= steadyPilots+troubledPilots; !p.Laggard {
			c.paths = append(c.paths, p)
		}
	}
	rest := c.paths[min(steadyPilots, len(c.paths)):]
	slices.SortStableFunc(rest, func(a, b *Path) int { return b.troubledAt.Compare(a.troubledAt) })
	pilots := c.paths[:min(steadyPilots+troubledPilots, len(c.paths))]
	for _, p := range pilots {
		p.Pilot = true
	}
	c.setInterval(len(pilots))
}
