package measure

import "time"

const (
	// earlyPackets is how far into a transfer a packet's number still tells when it
	// was sent. From then on, announcements give the sender's clock.
	earlyPackets = 512
	// clockDrift is how fast two machines' clocks may part: twice the 100 ppm of an ordinary crystal.
	clockDrift = 200e-6
)

// Pace follows the sender's rate and clock while it makes first transmissions. It
// finds whether the rate was fixed, and whether a queue built up on the way.
//
// The times within a generation cannot show a queue that is full: it delays every
// packet alike, and drops the excess. So Pace watches the time in transit.
type Pace struct {
	// MayWait says that the sender may still be finding its rate. It then waits for
	// reports in the middle of a generation, without announcing a lower rate.
	MayWait bool
	// keptUp says that by its own clock, the sender had made no pause at the latest announcement.
	keptUp bool

	slot    time.Duration // First transmissions have come at this announced time between two packets.
	flowing bool          // Some have come since the latest announcement.
	changed bool

	// origin is when the sender's first packet arrived or would have, by the receiver's clock.
	origin time.Time
	// queueSeconds is the sum, over some announcements, of their time in transit beyond the first packet's.
	queueSeconds  float64
	announcements int
}

// Packet records a packet of a first transmission, given the latest announced time between two packets.
func (p *Pace) Packet(now time.Time, sequence uint32, slot time.Duration) {
	if p.slot != 0 && slot != p.slot {
		p.changed = true
	}
	p.slot = slot
	p.flowing = true

	if p.origin.IsZero() && sequence < earlyPackets {
		p.origin = now.Add(-time.Duration(sequence) * slot)
	}
}

// Announced records an announcement: its time between two packets, the time since
// the first packet by the sender's clock, and the packets sent. One that follows
// only repairs or silence says nothing of the measured generations.
func (p *Pace) Announced(now time.Time, slot, elapsed time.Duration, sent uint64) {
	if !p.flowing {
		return
	}
	p.flowing = false
	if slot != p.slot {
		p.changed = true
	}
	if elapsed <= 0 {
		return // It was sent before the data, and overtaken.
	}
	p.keptUp = elapsed.Seconds() <= (1+catchUpShare)*float64(sent)*slot.Seconds()

	if p.origin.IsZero() {
		p.origin = now.Add(-elapsed)
	}
	p.queueSeconds += now.Sub(p.origin).Seconds() - (1+clockDrift)*elapsed.Seconds()
	p.announcements++
}

// queueMilliseconds returns the mean time in transit beyond that of the first packet.
func (p *Pace) queueMilliseconds() float64 {
	return millisecondsPerSecond * max(p.queueSeconds, 0) / float64(max(p.announcements, 1))
}
