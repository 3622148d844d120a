package congestion

import (
	"slices"

	"github.com/rlncast/rlncast/pkg/units"
)

const (
	// minWindow is the least number of packets that go out before any is heard of.
	// It is enough for a first measurement.
	minWindow = 32
	// riskedShare is the share of the payload that may go out before any of it is
	// heard of. On a slow path nearly all of that is lost. On a long one, sending
	// less would leave the path idle for most of a round trip.
	riskedShare = 1.0 / 6
	// assumedSize stands for the size of a payload that has none yet.
	assumedSize = 8 * units.MiB
)

// startWindow bounds the packets in flight until a path has borne out the rate, since
// StartRate may be hundreds of times what the network carries. It has the role
// of TCP's initial window.
type startWindow struct {
	packets uint64 // It is 0 once there is no bound.
	through uint64 // A receiver has accounted for this many packets.
}

// StartCarefully bounds the first packets of a payload of that size, which is 0 if
// unknown. It does nothing if the user has set a limit.
func (c *Controller) StartCarefully(size units.Size) {
	if c.limited() {
		return
	}
	if size == 0 {
		size = assumedSize
	}
	c.window.packets = max(uint64(riskedShare*float64(size)*bitsPerByte/c.packetBits), minWindow)
}

// Allows reports whether more packets may follow that many.
func (c *Controller) Allows(sent uint64) bool {
	window := c.window.packets
	if window == 0 {
		return true
	}
	if c.baseRTT < unknownRTT {
		// The round trip is known, and with it how much keeps the path busy.
		busy := (c.baseRTT + 2*c.Interval()).Seconds() * c.rate / c.packetBits
		window = min(window, minWindow+uint64(busy))
	}
	return sent < c.window.through+window
}

func (w *startWindow) acknowledge(s Sample) { w.through = max(w.through, s.Through) }

func (w *startWindow) lifted() bool { return w.packets == 0 }

func (w *startWindow) lift() { w.packets = 0 }

// pastStart reports whether the rate no longer rests on the guess that the paths carry StartRate.
func (c *Controller) pastStart(speedKnown bool, paths []*Path) bool {
	if !speedKnown {
		// A shaper's burst can pay for the first doubling. Only a path that has carried more than StartRate gets beyond it.
		return c.rate > slowStartGain*float64(StartRate)
	}
	// A low reading does not lower the rate by itself, since the receiver may only have been busy.
	return slices.ContainsFunc(paths, func(p *Path) bool {
		return !p.Laggard && p.speed.known() && slowStartGain*p.topSpeed() >= min(c.rate, float64(StartRate))
	})
}
