package congestion

import "time"

// A measurement ends after enough packets, or on a slow path after enough time.
const (
	// minMeasuredPackets is the usual least. Fewer would show mostly how packets were batched.
	minMeasuredPackets = 64
	// minStartPackets applies while the rate doubles, which needs no precision.
	minStartPackets = 24
	// minMeasuredTime keeps the clumps in which a blocked socket takes packets from seeming a rate.
	minMeasuredTime = 2 * time.Millisecond
	// maxMeasuredTime ends a measurement that has at least one packet.
	maxMeasuredTime = 40 * time.Millisecond
)

// maxControlFactor bounds what announcements and receipts add to the data: each take at most a tenth of the rate.
const maxControlFactor = 1.25

// measurable reports whether two samples are far enough apart for a measurement.
func (c *Controller) measurable(start, end Sample) bool {
	enough := uint64(minMeasuredPackets)
	if c.starting() {
		enough = minStartPackets
	}
	packets := end.Heard - start.Heard
	if packets >= enough && end.Left.At.Sub(start.Left.At) >= minMeasuredTime {
		return true
	}
	return packets > 0 && end.arrivedAfter(start) >= maxMeasuredTime
}

// arrivedAfter returns the time between the arrivals of two samples' newest packets.
func (s Sample) arrivedAfter(earlier Sample) time.Duration {
	return s.Left.At.Add(s.RTT).Sub(earlier.Left.At.Add(earlier.RTT))
}

// measurement is what became of the packets between two reports of one receiver.
// Its rates are in bits a second, and leave out the sender's pauses.
type measurement struct {
	end Sample // This is the later of the two reports.

	packets    float64 // This many were sent.
	overflowed float64 // This many of them were dropped by the receiver's socket.
	network    tally   // This counts the others, and those of them that never arrived.
	kept       float64 // This many arrived and found memory.

	bits float64 // The packets and the control messages among them had this many bits.

	// pacedRate is the higher of the transfer's rates at the first and the last packet.
	pacedRate float64
	// lowerPacedRate is the other of those two.
	lowerPacedRate float64
	// sendingRate is the rate at which the packets left. A busy sender falls short of pacedRate.
	sendingRate float64
	// arrivalRate is the rate at which they reached the receiver, counting the
	// lost ones as if they had arrived.
	arrivalRate float64
	// carriedRate is the lesser of those two. A receiver that reads a backlog
	// seems to be reached faster than packets left.
	carriedRate float64

	// peak is the highest rate that the path has lately delivered, or 0 if that is not known.
	peak float64

	sendingTime time.Duration
	arrivalTime time.Duration
	// queue is the lesser queueing delay of the two reports. One long round
	// trip may be the scheduler's doing, but two are a queue.
	queue time.Duration
}

// deliveredRate returns the rate of the packets that the network did deliver.
func (m measurement) deliveredRate() float64 { return m.carriedRate * (1 - m.network.loss()) }

// queued reports whether the packets met any queue that can be told from jitter.
func (m measurement) queued() bool { return m.queue > minQueueTarget/emptyQueueDivisor }

// measure ends the present measurement at s, and begins the next.
func (p *Path) measure(s Sample, packetBits float64) measurement {
	start := p.measured
	packets := float64(s.Heard - start.Heard)
	overflowed := min(increase(start.Overflowed, s.Overflowed), packets)
	received := min(increase(start.Received, s.Received), packets-overflowed)

	// While the sender paused, the path was still busy for as long as it had a queue.
	paused := s.Left.Paused - start.Left.Paused
	pathIdle := max(paused-p.queue, 0)

	pacedRate := float64(max(start.Left.Rate, s.Left.Rate))
	// Control messages take their share of the rate, but those of a long pause say nothing of it.
	bits := increase(start.Left.Bytes, s.Left.Bytes) * bitsPerByte
	bits = min(max(bits, packets*packetBits), maxControlFactor*packets*packetBits)
	// The packets of one batch leave at one moment, but they stand for its airtime.
	leastTime := seconds(bits / pacedRate)
	sendingTime := max(s.Left.At.Sub(start.Left.At)-paused, leastTime, time.Microsecond)
	arrivalTime := max(s.arrivedAfter(start)-pathIdle, time.Microsecond)
	queue := max(s.RTT-p.baseRTT, 0)

	m := measurement{
		end:            s,
		packets:        packets,
		overflowed:     overflowed,
		network:        tally{lost: packets - overflowed - received, total: packets - overflowed},
		kept:           max(received-increase(start.Overrun, s.Overrun), 0),
		bits:           bits,
		pacedRate:      pacedRate,
		lowerPacedRate: float64(min(start.Left.Rate, s.Left.Rate)),
		sendingRate:    bits / sendingTime.Seconds(),
		arrivalRate:    bits / arrivalTime.Seconds(),
		carriedRate:    bits / max(arrivalTime, sendingTime).Seconds(),
		peak:           p.speed.peak(),
		sendingTime:    sendingTime,
		arrivalTime:    arrivalTime,
		queue:          min(p.queue, queue),
	}
	p.queue = queue
	p.packetRate = pacedRate / packetBits
	p.measured = s
	return m
}

// increase returns how far a receiver's counter has risen, or 0 if it claims to have fallen.
func increase(before, after uint64) float64 { return float64(max(after, before) - before) }

func seconds(s float64) time.Duration { return time.Duration(s * float64(time.Second)) }
