package congestion

import (
	"cmp"
	"time"

	"github.com/rlncast/rlncast/pkg/units"
)

const (
	// StartRate is the first rate of a Controller that has no limit.
	StartRate = 100 * units.Mbit
	// MinRate is the rate that a Controller stays above, unless its limit is lower.
	MinRate = 64 * units.Kbit
	// ReportBits is the size of a typical report on the wire.
	ReportBits = 140 * bitsPerByte

	bitsPerByte = 8
	// unknownRTT is longer than any real round trip.
	unknownRTT = time.Hour
)

// The pilots report once an interval.
const (
	// intervalPackets is the least number of packets between two reports. It is
	// enough for a measurement even if a report comes early.
	intervalPackets = 2 * minMeasuredPackets
	// pilotShare is the share of the rate that all pilots' reports may take.
	pilotShare = 0.005
	// startHaste is how many times as often they report while a transfer starts.
	startHaste = 4
	// minInterval bounds the work that reports cause at high rates.
	minInterval = 5 * time.Millisecond
	// maxInterval keeps the sender informed at low rates.
	maxInterval = 250 * time.Millisecond

	// adviceLifetime is for how many reports a path's advice counts, so that a
	// lost report does not void it, and old advice does not hold the rate down.
	adviceLifetime = 3
)

// Controller holds a transfer's rate. Its rates are in bits a second.
type Controller struct {
	limit      float64 // The rate never exceeds it, unless it is 0.
	ceiling    float64 // Nor does it exceed this share of a rate that others use too, unless that is 0.
	packetBits float64
	inclusive  bool // No receiver is left behind, so there are no laggards.

	rate     float64
	interval time.Duration // The pilots report this often.
	baseRTT  time.Duration // This is the shortest round trip of all paths.
	// pilotLoss is the highest random loss that has been found on a pilot's path.
	pilotLoss tally

	window startWindow
	probe  probe

	candidates []*Path // It is kept only so that Steer does not allocate.
}

// New returns a Controller for packets of the given size on the wire. A limit
// other than 0 is both the first rate and the highest. An inclusive
// Controller leaves no receiver behind.
func New(limit units.Rate, packet units.Size, inclusive bool) *Controller {
	c := &Controller{
		limit:      float64(limit),
		packetBits: bitsPerByte * float64(packet),
		inclusive:  inclusive,
		rate:       float64(cmp.Or(limit, StartRate)),
		baseRTT:    unknownRTT,
	}
	c.setInterval(1)
	return c
}

// Rate returns the rate to send at.
func (c *Controller) Rate() units.Rate { return units.Rate(c.rate) }

// Interval returns how often pilots should report.
func (c *Controller) Interval() time.Duration {
	if c.starting() {
		return max(c.interval/startHaste, minInterval)
	}
	return c.interval
}

// LossInFlight returns the loss to expect of the packets that are on their way along a path. If
// the rate is above what the path has carried so far, a queue may be dropping some.
func (c *Controller) LossInFlight(p *Path) float64 {
	overshoot := 1 - c.sustained(p)/c.rate
	return min(p.Loss()+min(overshoot, maxStep), maxPlausibleLoss)
}

// Steer sets the rate, the laggards and the pilots, given the paths of all
// the receivers that still want data, always in the same order.
func (c *Controller) Steer(now time.Time, paths []*Path) {
	if len(paths) == 0 {
		return
	}
	c.markLaggards(now, paths)
	pilots := c.choosePilots(paths)

	group := c.sumUpAdvice(now, paths)
	if group.empty() {
		c.probe.wait(now)
	} else {
		c.followAdvice(now, group, paths)
	}
	c.setInterval(pilots)
}

func (c *Controller) followAdvice(now time.Time, group groupAdvice, paths []*Path) {
	c.pilotLoss = group.pilotLoss
	switch {
	case c.probe.count == 0:
		c.probe.start(now, c.rate)
	case !c.inclusive && group.uneven(now, c.rate) && c.probe.allowed(now):
		c.probe.start(now, c.rate)
		for _, p := range paths {
			if p.clear {
				p.growth = growth{}
			}
		}
	}

	if c.probe.running && !c.inclusive {
		c.setRate(max(group.highest, group.lowest))
	} else {
		c.setRate(group.lowest)
	}
	c.probe.follow(now, c.rate, group.round)

	if !c.window.lifted() && c.pastStart(group.speedKnown, paths) {
		c.window.lift()
	}
}

func (c *Controller) limited() bool { return c.limit > 0 }

// starting reports whether the transfer is still looking for its rate for the first time.
func (c *Controller) starting() bool {
	return !c.limited() && (c.probe.count == 0 || c.probe.count == 1 && c.probe.running)
}

// cautious reports whether the first losses are still being judged. A queue's drops
// from a burst would pass for random loss then, since no lower rate makes them go.
func (c *Controller) cautious() bool { return c.starting() && c.rate < clearingGain*float64(StartRate) }

func (c *Controller) setRate(rate float64) {
	c.rate = max(rate, float64(MinRate))
	if c.limited() {
		c.rate = min(c.rate, c.limit)
	}
	if c.ceiling > 0 {
		c.rate = min(c.rate, c.ceiling)
	}
}

// SetCeiling keeps the rate at or below a share from now on, or ends that if the share is 0.
// Unlike a limit, it says nothing of what the paths can carry.
func (c *Controller) SetCeiling(share units.Rate) {
	c.ceiling = float64(share)
	c.setRate(c.rate)
}

func (c *Controller) setInterval(pilots int) {
	bitsToMeasure := intervalPackets * c.packetBits
	bitsToAfford := float64(pilots) * ReportBits / pilotShare
	interval := c.timeFor(max(bitsToMeasure, bitsToAfford))
	c.interval = min(max(interval, minInterval), maxInterval)
}

// timeFor returns how long that many bits take at the present rate.
func (c *Controller) timeFor(bits float64) time.Duration { return seconds(bits / c.rate) }
