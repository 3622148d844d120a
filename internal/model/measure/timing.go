package measure

import (
	"math"
	"time"

	"github.com/rlncast/rlncast/pkg/report"
)

// The allowance is for the ways in which a sender departs from one packet a slot.
// These constants restate its limits, and the tests in proto/sim hold it to them.
const (
	// A batch leaves all at once. It holds a sixteenth of a block, but no less
	// than shortestBatch and no more than longestBatch of the rate.
	batchesPerBlock = 16
	shortestBatch   = 100 * time.Microsecond
	longestBatch    = 3 * time.Millisecond

	// catchUpShare is how much faster a sender goes to make up for a late timer. It is
	// allowed the other way too, for stalls that are too long to make up for.
	catchUpShare = 1.0 / 32
	// timerError is how far late timers at the two ends put off the time of one
	// block. Such errors have either sign, so they shrink with the root of the blocks.
	timerError = 2 * time.Millisecond

	// An announcement takes the place of data. One follows so many packets or so
	// much time, and together they add at most maxAnnounceShare to the data.
	announcePackets  = 512
	announcePeriod   = 100 * time.Millisecond
	maxAnnounceShare = 1.0 / 9
	// announceBytes is an announcement on the wire with a long name, and
	// headerBytes is what the wire adds to a data packet's payload.
	announceBytes = 480
	headerBytes   = 74

	// harmlessQueue is the wait that a sender's own burst can cause on a link that
	// carries its rate: a batch, the 6 ms that it makes up for, and a timer's tick.
	harmlessQueue = 10 * time.Millisecond
)

// Expected is what a model predicts of the mean delay in a sample of some size.
type Expected struct {
	// Milliseconds is the predicted mean at the announced rate.
	Milliseconds float64
	// K is the generation's size, and Overheads the probability of each number
	// of transmissions beyond it, with an outage counted as its deadline.
	K         int
	Overheads []float64
	// Draws is how many independent generations the sample is worth.
	Draws float64
}

// Judge tests a measured mean in milliseconds. Of t it reads the allowance and
// the queue, which hold for any model of the loss, and it returns t with the rest
// filled in. Risk bounds the chance that sampling error alone makes it disagree.
func (e Expected) Judge(t report.Timing, measured, risk float64) report.Timing {
	mean := float64(e.K) + meanOf(e.Overheads)
	below, above := margins(e.Overheads, e.Draws, risk)

	t.PredictedMilliseconds = e.Milliseconds
	t.LowMilliseconds = max(0, e.Milliseconds*(1-below/mean)-t.AllowanceMilliseconds)
	t.HighMilliseconds = e.Milliseconds*(1+above/mean) + t.AllowanceMilliseconds

	t.Verdict = report.Disagrees
	switch {
	case measured > t.HighMilliseconds:
		t.Reason = report.Slower
	case t.QueueMilliseconds > milliseconds(harmlessQueue)+t.AllowanceMilliseconds:
		t.Reason = report.Queued
	case measured < t.LowMilliseconds:
		t.Reason = report.Faster
	default:
		t.Verdict = report.Agrees
		t.Reason = ""
	}
	return t
}

// timing gives the verdict on the measured milliseconds, or the reason that there is none.
func (m *Meter) timing(e Expected, measured float64) *report.Timing {
	none := report.Timing{Verdict: report.NoVerdict}
	switch {
	case e.Milliseconds <= 0:
		none.Reason = report.RateUnknown
	case m.Pace.changed:
		none.Reason = report.RateChanged
	case m.Pace.MayWait && !m.Pace.keptUp:
		none.Reason = report.RateNotKept
	case measured <= 0:
		none.Reason = report.NotTimed
	default:
		t := report.Timing{
			AllowanceMilliseconds: m.allowance(e.Milliseconds),
			QueueMilliseconds:     m.Pace.queueMilliseconds(),
		}
		return new(e.Judge(t, measured, falseAlarm))
	}
	return &none
}

// allowance returns the milliseconds by which a sender that keeps its rate may
// still miss a predicted mean. It takes nothing from the measured times.
func (m *Meter) allowance(predicted float64) float64 {
	interleave := max(m.model.Interleave, 1)
	slot := m.Pace.slot

	// The packets of a batch are at most this far from their slots. A batch of one is on time.
	blockTime := time.Duration(m.model.K*interleave) * slot
	batchTime := max(min(blockTime/batchesPerBlock, longestBatch), shortestBatch)
	batches := milliseconds(max(batchTime-slot, 0))

	blocks := math.Ceil(float64(m.totals.Generations) / float64(interleave))
	timers := catchUpShare*predicted + milliseconds(timerError)/math.Sqrt(blocks)

	announcementsPerPacket := max(1.0/announcePackets, slot.Seconds()/announcePeriod.Seconds())
	announceShare := announcementsPerPacket * announceBytes / float64(m.packetSize+headerBytes)
	announcements := min(announceShare, maxAnnounceShare) * predicted

	return batches + timers + announcements
}

func milliseconds(d time.Duration) float64 { return millisecondsPerSecond * d.Seconds() }
