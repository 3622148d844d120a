package congestion

import (
	"math"
	"time"
)

// A reading of speed takes at least readingTime, and then either readingPackets
// or, on a slow path, maxReadingTime. A shorter one would show mostly bursts.
const (
	readingTime    = 20 * time.Millisecond
	readingPackets = 128
	maxReadingTime = 80 * time.Millisecond

	// A reading counts towards the peak for between one and two times peakLifetime,
	// which outlasts the dips of a rate that is being steered.
	peakLifetime = 500 * time.Millisecond
)

// speedometer measures how fast a receiver takes packets in. Its rates are in bits a second.
type speedometer struct {
	// These add up the measurements of the present reading.
	sent        float64
	kept        float64
	keptBits    float64
	sendingTime time.Duration
	arrivalTime time.Duration

	// arrival is the rate at which the packets of the latest reading arrived.
	arrival float64
	// share is the latest reading, as a share of the rate at which its packets left.
	share float64

	newPeak  float64 // This is the highest reading since turnedAt.
	oldPeak  float64 // This is the highest of the period before.
	turnedAt time.Time
}

func (s *speedometer) add(m measurement) {
	s.sent += m.packets
	s.kept += m.kept
	s.keptBits += m.bits * m.kept / m.packets
	s.sendingTime += m.sendingTime
	s.arrivalTime += m.arrivalTime

	elapsed := max(s.sendingTime, s.arrivalTime)
	if elapsed < readingTime || s.kept < readingPackets && elapsed < maxReadingTime {
		return
	}

	next := speedometer{newPeak: s.newPeak, oldPeak: s.oldPeak, turnedAt: s.turnedAt}
	if m.end.Now.Sub(s.turnedAt) >= peakLifetime {
		next = speedometer{oldPeak: s.newPeak, turnedAt: m.end.Now}
	}
	next.share = s.kept / s.sent * s.sendingTime.Seconds() / elapsed.Seconds()
	next.newPeak = max(next.newPeak, s.keptBits/elapsed.Seconds())
	next.arrival = min(s.keptBits/s.arrivalTime.Seconds(), next.peak())
	*s = next
}

// known reports whether there has been a reading.
func (s *speedometer) known() bool { return !s.turnedAt.IsZero() }

// peak returns the highest recent reading.
func (s *speedometer) peak() float64 { return max(s.newPeak, s.oldPeak) }

// topSpeed returns the highest rate that the path has lately carried, or +Inf if that is not known.
func (p *Path) topSpeed() float64 {
	if !p.speed.known() {
		return math.Inf(1)
	}
	return p.speed.peak() / p.loss.deliveredShare()
}

// recentSpeed returns the rate that the path carried in the latest reading of its speed, or 0.
func (p *Path) recentSpeed() float64 { return p.speed.arrival / p.loss.deliveredShare() }

// sustained returns the present rate, or the path's speed if that is known to be lower.
func (c *Controller) sustained(p *Path) float64 { return min(c.rate, p.topSpeed()) }
