package metrics

import (
	"fmt"
	"math"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/rlncast/rlncast/pkg/report"
)

// bounds are the buckets of the delay histogram, in transmissions per source
// packet, so that transfers with different K can be added up.
var bounds = [...]float64{1, 1.01, 1.02, 1.05, 1.08, 1.1, 1.12, 1.15, 1.2, 1.25, 1.3, 1.4, 1.5, 1.75, 2, 3, 5}

// totals adds up a receiver's reports.
type totals struct {
	// These count data packets.
	received   uint64
	innovative uint64
	duplicate  uint64
	overrun    uint64

	forged           uint64
	generations      uint64
	outages          uint64
	predictedOutages float64
	delay            float64 // This is the sum over all generations, in transmissions per source packet.
	// measured and predicted count the generations decoded within each bound.
	measured  [len(bounds)]float64
	predicted [len(bounds)]float64
}

func (t *totals) add(r report.Receiver) {
	t.received += r.Packets.Received
	t.innovative += r.Packets.Innovative
	t.duplicate += r.Packets.Duplicate
	t.overrun += r.Packets.Overrun
	t.forged += r.Forged
	if r.Measured.Generations == 0 {
		return
	}
	generations := float64(r.Measured.Generations)
	k := float64(r.K)
	t.generations += r.Measured.Generations
	t.outages += r.Measured.Outages
	t.predictedOutages += generations * r.Predicted.Outage
	t.delay += generations * r.Measured.MeanTransmissions / k
	for _, d := range r.Delays {
		for i, bound := range bounds {
			if float64(d.N)/k <= bound {
				t.measured[i] += generations * d.Measured
				t.predicted[i] += generations * d.Predicted
			}
		}
	}
}

func (t *totals) collect(s scrape) {
	s.counter("packets", "Data packets received.", t.received)
	s.counter("innovative_packets", "Data packets that raised a generation's rank.", t.innovative)
	s.counter("duplicate_packets", "Data packets that had arrived before.", t.duplicate)
	s.counter("overrun_packets", "Data packets discarded because the destination was behind.", t.overrun)
	s.counter("forged_generations", "Generations dropped because they differed from what was signed.", t.forged)
	s.counter("generations", "Full generations whose first transmission was measured.", t.generations)
	s.counter("outages", "Generations that missed their deadline.", t.outages)
	// Predictions are gauges: they move both ways with the estimate of loss.
	s.gauge("predicted_outages", "Outages that the model expects at the measured loss.", t.predictedOutages)

	predicted := func(bound, generations float64) {
		s.gauge("predicted_delay_ratio_bucket", "The buckets of delay_ratio as the model expects them.",
			generations, "le", fmt.Sprint(bound))
	}
	buckets := map[float64]uint64{}
	for i, bound := range bounds {
		buckets[bound] = uint64(math.Round(t.measured[i]))
		predicted(bound, t.predicted[i])
	}
	predicted(math.Inf(1), float64(t.generations))
	help := "Transmissions until a generation was decoded, divided by K. An outage is only in +Inf, and adds N/K to the sum."
	s.out <- prometheus.MustNewConstHistogram(s.describe("delay_ratio", help, nil), t.generations, t.delay, buckets)
}
