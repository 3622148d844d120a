package congestion

import (
	"time"

	"github.com/rlncast/rlncast/pkg/units"
)

// Departure says how a packet left the sender.
type Departure struct {
	At   time.Time
	Rate units.Rate // This was the transfer's rate.
	// Bytes had been sent in all by then, counting headers and control messages.
	Bytes uint64
	// Paused is for how long in all the sender had had nothing that it could send.
	Paused time.Duration
}

// Sample is what one report says of the path to its receiver. Counts are of
// data packets since the transfer began.
type Sample struct {
	Now     time.Time
	Sent    uint64    // This many packets have been sent by now.
	Began   time.Time // The first packet left then.
	Through uint64    // This many are known to have arrived or been lost.

	Heard uint64        // The newest packet to arrive has this number, counting from 1.
	Left  Departure     // That packet left like this.
	RTT   time.Duration // This is the round trip of that packet and the report.

	Received   uint64 // This many packets arrived.
	Overflowed uint64 // This many were dropped by the receiver's socket.
	Overrun    uint64 // This many arrived, but found no memory.
}

// Path is the sender's knowledge of the way to one receiver. The zero value
// is ready for use.
type Path struct {
	// Laggard marks a receiver that is much slower than the fastest. The rate
	// ignores it for as long as faster ones remain.
	Laggard bool
	// Pilot marks one of the few receivers that report often.
	Pilot bool

	// narrow says that the path has been seen to carry much less than the rate.
	narrow bool

	started  bool   // The sample below is valid.
	measured Sample // The latest measurement ended here.
	// starvedPackets is how many packets in a row have left a starved sender.
	starvedPackets float64

	baseRTT    time.Duration // This is the shortest round trip, taken to have met no queue.
	queue      time.Duration // This is the latest round trip, less baseRTT.
	queuedAt   time.Time     // The queue was last above its target then.
	packetRate float64       // The latest measurement was paced at this many packets a second.
	buffer     buffer
	speed      speedometer
	loss       lossFilter
	growth     growth
	fairness   fairness
	bursts     burstWitness

	advice     float64 // This path alone would ask for this many bits a second.
	advisedAt  time.Time
	adviceGap  time.Duration // This long passed between the last two pieces of advice.
	congested  bool          // The path needs a lower rate.
	clear      bool          // The path shows no reason against a higher rate.
	troubledAt time.Time     // The path last spoke against the rate then.
}

// Loss returns the share of packets that the path loses regardless of the rate.
func (p *Path) Loss() float64 { return p.loss.expected.loss() }

// Measured reports whether Loss rests on any packets.
func (p *Path) Measured() bool { return p.loss.expected.total > 0 }

// PacketsInFlight returns how many packets were lately sent within one round trip that met no queue.
func (p *Path) PacketsInFlight() int { return int(p.baseRTT.Seconds() * p.packetRate) }

// Interrupt keeps a gap in the receiver's reports from being read as loss.
func (p *Path) Interrupt() { p.started = false }

// hasAdvice reports whether the path has a say in the rate. Any receiver but a
// laggard can lower the rate, and only a pilot can raise it.
func (p *Path) hasAdvice(now time.Time, interval time.Duration) bool {
	if p.Laggard || p.clear && !p.Pilot || p.advisedAt.IsZero() {
		return false
	}
	if p.Pilot {
		interval = max(interval, min(p.adviceGap, maxInterval))
	}
	return now.Sub(p.advisedAt) <= adviceLifetime*interval
}

// Observe takes in one report.
func (c *Controller) Observe(p *Path, s Sample) {
	c.window.acknowledge(s)
	if !p.started || s.Heard < p.measured.Heard {
		p.started = true
		p.measured = s
		return
	}
	if p.measured.Left.At.Before(s.Began) {
		// The wait for other receivers took none of the path's time.
		p.measured.Left.At = s.Began
	}
	if s.RTT > 0 && (p.baseRTT == 0 || s.RTT < p.baseRTT) {
		p.baseRTT = s.RTT
		c.baseRTT = min(c.baseRTT, s.RTT)
	}

	if !c.measurable(p.measured, s) {
		return
	}
	m := p.measure(s, c.packetBits)
	if !c.passOverStarved(p, m) {
		c.advise(p, m)
	}
}
