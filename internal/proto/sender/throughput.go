package sender

import (
	"time"

	"github.com/rlncast/rlncast/pkg/units"
)

const (
	// throughputPeriod is the least time for one measurement. It covers several batches at any usual rate.
	throughputPeriod = 20 * time.Millisecond
	// throughputMemory is the time after which a measurement counts as much as all before it.
	throughputMemory = 100 * time.Millisecond
)

// throughput measures how fast new data goes out while there is any to send. That
// is less than the pace when repairs take their share, or the host's own link is the limit.
type throughput struct {
	busy time.Duration // The sender had been busy for this long at the last measurement.
	sent units.Size    // It had sent this much new data then.
	rate float64       // It is 0 before the first measurement.
}

// update takes in the totals so far, and returns the rate, which is at most pace.
func (t *throughput) update(busy time.Duration, sent units.Size, pace units.Rate) units.Rate {
	if period := busy - t.busy; period >= throughputPeriod {
		latest := 8 * float64(sent-t.sent) / period.Seconds()
		weight := float64(period) / float64(period+throughputMemory)
		if t.rate == 0 {
			weight = 1
		}
		t.rate += weight * (latest - t.rate)
		t.busy = busy
		t.sent = sent
	}
	if t.rate == 0 {
		return pace
	}
	return min(units.Rate(t.rate), pace)
}
