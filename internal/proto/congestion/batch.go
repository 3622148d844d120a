package congestion

import (
	"time"

	"github.com/rlncast/rlncast/pkg/units"
)

// A batch holds the packets of a short time, its quantum.
const (
	// limitedQuantum applies when the user has set the rate.
	limitedQuantum = 3 * time.Millisecond
	// adaptiveQuantum applies while the controller finds the rate. It is shorter,
	// since a burst makes the very queue that the controller measures.
	adaptiveQuantum = 500 * time.Microsecond
	// minQuantum holds however small the block is. It bounds the sender's wake-ups.
	minQuantum = 100 * time.Microsecond

	// minBatchesPerBlock keeps a batch a small part of the block being
	// interleaved. A larger one would distort the delay that receivers measure.
	minBatchesPerBlock = 16
	// offloadBatch full-sized packets fit the 64 KiB that UDP segmentation offload
	// passes through the kernel as one.
	offloadBatch = 44
)

// A safe burst is one that any path is taken to hold.
const (
	// safeBurstSize leaves a margin in a queue of 16 kB, as diodes and cheap switches have.
	safeBurstSize = 12_500
	// At low rates a smaller burst costs nothing, so it lasts at most maxSafeBurstTime.
	maxSafeBurstTime = 2 * time.Millisecond
	// Above a gigabit, ports have longer queues, and no timer could space such small bursts.
	minSafeBurstTime = 100 * time.Microsecond
	// minBurst packets leave one packet's time for the timer to be late.
	minBurst = 2
)

// Shaper decides how many packets go together, and when. Large batches cost both
// ends less processor time, but overflow a short queue.
//
// A burst is a batch together with those that a late timer sends right after it.
// Under a rate that the user has set, loss does not slow the sender down, so
// bursts stay small until the receivers show that larger ones arrive (burst.go).
type Shaper struct {
	controller *Controller
	pacer      pacer
	search     burstSearch

	block int // A block has this many packets.
	batch int // The latest batch was allowed this many packets.
}

// NewShaper returns a Shaper that follows a controller's rate. The transfer has
// blocks of that many packets, and a payload of that size, or 0 if that is unknown.
func NewShaper(controller *Controller, block int, payload units.Size) *Shaper {
	return &Shaper{
		controller: controller,
		search:     burstSearch{payloadPackets: float64(payload) * bitsPerByte / controller.packetBits},
		block:      block,
	}
}

// Next returns when the next batch may go.
func (s *Shaper) Next() time.Time {
	if s.search.midProbe() {
		return time.Time{}
	}
	return s.pacer.next()
}

// Batch returns how many data packets should go together now, after that many have been sent.
func (s *Shaper) Batch(sent uint64) int {
	if rest := s.search.restOfProbe(sent); rest > 0 {
		return rest
	}
	s.batch = s.largestBatch()
	if !s.controller.limited() {
		return s.batch
	}

	// The other half of a burst is for a late timer.
	if allowed := s.burst() / 2; allowed < s.batch {
		s.batch = allowed
		if allowed > offloadBatch {
			s.batch -= allowed % offloadBatch
		}
	}
	return s.batch
}

// Charge accounts for a batch that is sent now, with its size on the wire. The
// data packets that have been sent include it.
func (s *Shaper) Charge(now time.Time, size units.Size, sent uint64) {
	credit := maxDebt
	if s.controller.limited() || s.controller.cautious() {
		credit = time.Duration(s.burst()-s.batch) * s.packetTime()
	}
	s.pacer.charge(now, Airtime(size, s.controller.Rate()), credit)
	s.search.noteSent(now, sent, s.packetTime())
}

// Observe takes in one report.
func (s *Shaper) Observe(p *Path, sample Sample) { s.search.observe(&p.bursts, sample) }

// Review looks for a larger burst, given the paths of all the receivers that
// still want data, and the data packets that have been sent.
func (s *Shaper) Review(paths []*Path, sent uint64) {
	if s.controller.limited() {
		useful := s.largestBatch() + s.packetsIn(maxDebt)
		s.search.review(paths, sent, s.safeBurst(), useful)
	}
}

// burst returns how many packets may go back to back.
func (s *Shaper) burst() int { return max(s.safeBurst(), s.search.proven) }

func (s *Shaper) safeBurst() int {
	packets := int(safeBurstSize * bitsPerByte / s.controller.packetBits)
	packets = min(packets, s.packetsIn(maxSafeBurstTime))
	return max(packets, s.packetsIn(minSafeBurstTime), minBurst)
}

// largestBatch returns the batch for a path whose queue is long enough.
func (s *Shaper) largestBatch() int {
	quantum := adaptiveQuantum
	if s.controller.limited() {
		quantum = limitedQuantum
	}
	packets := min(s.packetsIn(quantum), s.block/minBatchesPerBlock)
	packets = max(packets, s.packetsIn(minQuantum), 1)
	if packets <= offloadBatch {
		return packets
	}
	nearestMultiple := (packets + offloadBatch/2) / offloadBatch
	return nearestMultiple * offloadBatch
}

func (s *Shaper) packetTime() time.Duration {
	return max(s.controller.timeFor(s.controller.packetBits), time.Nanosecond)
}

func (s *Shaper) packetsIn(d time.Duration) int { return int(d / s.packetTime()) }
