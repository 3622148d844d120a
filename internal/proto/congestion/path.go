package congestion

import "time"

const (
	// minMeasuredPackets is the least number of packets in one measurement of a
	// path's rate and queue. Fewer would show mostly how packets were batched.
	minMeasuredPackets = 64

	// A receiver's intake decides whether it is left behind, so it is measured
	// over at least this many packets and this much time.
	minIntakePackets = 256
	minIntakeTime    = 50 * time.Millisecond
)

// Sample is what one report says of the path to its receiver. Counts are of
// data packets since the transfer began.
type Sample struct {
	Now   time.Time
	Sent  uint64    // This many packets have been sent by now.
	Began time.Time // The first packet left then.

	Heard     uint64        // The newest packet to arrive has this number, counting from 1.
	HeardSent time.Time     // That packet left then.
	RTT       time.Duration // This is the round trip of that packet and the report.

	Received   uint64 // This many packets arrived.
	Overflowed uint64 // This many were dropped by the receiver's socket.
	Overrun    uint64 // This many arrived, but found no memory.
}

// Path is the sender's knowledge of the way to one receiver. The zero value
// is ready for use.
type Path struct {
	// Laggard marks a receiver that takes in far less than most. The rate
	// ignores it for as long as faster ones remain.
	Laggard bool
	// Pilot marks one of the few receivers that report often.
	Pilot      bool
	fixedPilot bool

	started     bool   // The two samples below are valid.
	measured    Sample // The latest measurement of rate and queue ended here.
	intakeSince Sample // The present measurement of keptShare began here.

	keptShare float64       // The receiver kept this share of the packets sent lately.
	baseRTT   time.Duration // This is the shortest round trip, taken to have met no queue.
	queue     time.Duration // This is the latest round trip, less baseRTT.
	queuedAt  time.Time     // The queue was last above its target then.
	loss      lossFilter
	fairness  fairness
	bursts    burstWitness

	advice       float64 // This path alone would ask for this many bits a second.
	advisedAt    time.Time
	rateAtAdvice float64   // This was the transfer's rate at advisedAt.
	congested    bool      // The path needs a lower rate.
	clear        bool      // The path shows no reason against a higher rate.
	troubledAt   time.Time // The path last spoke against the rate then.
}

// Loss returns the share of packets that the path loses regardless of the rate.
func (p *Path) Loss() float64 { return p.loss.expected.loss() }

// Measured reports whether Loss rests on any packets.
func (p *Path) Measured() bool { return p.loss.expected.total > 0 }

// Interrupt keeps a gap in the receiver's reports from being read as loss.
func (p *Path) Interrupt() { p.started = false }

// intake returns the share of the packets sent that are of use to the receiver.
func (p *Path) intake() float64 { return min(p.keptShare, 1-p.Loss()) }

// hasAdvice reports whether the path has a say in the rate. Any receiver but a
// laggard can lower the rate, and only a pilot can raise it.
func (p *Path) hasAdvice(now time.Time, lifetime time.Duration) bool {
	if p.Laggard || p.clear && !p.Pilot {
		return false
	}
	return now.Sub(p.advisedAt) <= lifetime
}

// Observe takes in one report.
func (c *Controller) Observe(p *Path, s Sample) {
	if !p.started || s.Heard < p.measured.Heard {
		p.restart(s)
		return
	}
	if p.measured.HeardSent.Before(s.Began) {
		// The wait for other receivers took none of the path's time.
		p.measured.HeardSent = s.Began
	}
	p.measureIntake(s)

	if s.RTT > 0 && (p.baseRTT == 0 || s.RTT < p.baseRTT) {
		p.baseRTT = s.RTT
		c.baseRTT = min(c.baseRTT, s.RTT)
	}
	if s.Heard-p.measured.Heard >= minMeasuredPackets {
		c.advise(p, p.measure(s, c.packetBits))
	}
}

// restart begins all measurements anew at s.
func (p *Path) restart(s Sample) {
	p.started = true
	p.measured = s
	p.intakeSince = s
	p.keptShare = 1
}

func (p *Path) measureIntake(s Sample) {
	since := &p.intakeSince
	sent := s.Sent - since.Sent
	if sent < minIntakePackets || s.Now.Sub(since.Now) < minIntakeTime {
		return
	}
	kept := increase(since.Received, s.Received) - increase(since.Overrun, s.Overrun)
	p.keptShare = kept / float64(sent)
	p.intakeSince = s
}

// measurement is what became of the packets between two reports of one receiver.
type measurement struct {
	end Sample // This is the later of the two reports.

	packets    float64 // This many were sent.
	overflowed float64 // This many of them were dropped by the receiver's socket.
	network    tally   // This counts the others, and those of them that never arrived.

	// arrivalRate is the rate at which the packets reached the receiver, in bits
	// a second, counting the lost ones as if they had arrived.
	arrivalRate float64
	// carriedRate is arrivalRate, but at most the rate at which the packets left.
	// A receiver that reads a backlog seems to be reached faster than that.
	carriedRate float64
	// queue is the lesser queueing delay of the two reports. One long round
	// trip may be the scheduler's doing, but two are a queue.
	queue time.Duration
}

// measure ends the present measurement at s, and begins the next.
func (p *Path) measure(s Sample, packetBits float64) measurement {
	start := &p.measured
	packets := float64(s.Heard - start.Heard)
	overflowed := min(increase(start.Overflowed, s.Overflowed), packets)
	lost := max(packets-overflowed-increase(start.Received, s.Received), 0)

	sendingTime := s.HeardSent.Sub(start.HeardSent)
	arrivalTime := max(s.HeardSent.Add(s.RTT).Sub(start.HeardSent.Add(start.RTT)), time.Microsecond)
	queue := s.RTT - p.baseRTT

	m := measurement{
		end:         s,
		packets:     packets,
		overflowed:  overflowed,
		network:     tally{lost: lost, total: packets - overflowed},
		arrivalRate: packets * packetBits / arrivalTime.Seconds(),
		carriedRate: packets * packetBits / max(arrivalTime, sendingTime).Seconds(),
		queue:       min(p.queue, queue),
	}
	p.queue = max(queue, 0)
	p.measured = s
	return m
}

// increase returns how far a receiver's counter has risen, or 0 if it claims to have fallen.
func increase(before, after uint64) float64 { return float64(max(after, before) - before) }
