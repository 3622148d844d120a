package study

import (
	"math"

	"github.com/rlncast/rlncast/pkg/deadline"
	"github.com/rlncast/rlncast/pkg/report"
)

// normalQuantile95 is the half-width of a normal distribution's central 95%, in standard deviations.
const normalQuantile95 = 1.96

// Proportion returns the 95% Clopper-Pearson interval of a share of n trials.
func Proportion(share float64, n uint64) report.Interval {
	// Sample has this interval for the loss of a single generation, whose slots count as independent trials.
	events := int(math.Round(share * float64(n)))
	var sample deadline.Sample
	sample.Add(deadline.Generation{Deadline: int(n), Lost: events})

	estimate := sample.Loss()
	return report.Interval{Low: estimate.Low, High: estimate.High}
}

// OutageInterval returns the 95% interval of the group's outage. Like the group's
// test, it counts generations that share a burst as fewer.
func (g *Group) OutageInterval() report.Interval { return shareInterval(g.Outage, g.samples) }

// MeanInterval returns the 95% interval of the group's mean transmissions, likewise.
func (g *Group) MeanInterval() report.Interval {
	margin := normalQuantile95 * math.Sqrt(g.Variance/g.samples)
	if g.Variance == 0 {
		// All the generations were alike. A share of others may yet differ, by omega at most.
		margin = shareInterval(0, g.samples).High * float64(g.Omega)
	}
	return report.Interval{
		Low:  min(g.MeanTransmissions, max(g.MeanTransmissions-margin, float64(g.Best.K))),
		High: max(g.MeanTransmissions, min(g.MeanTransmissions+margin, float64(g.Best.K+g.Omega))),
	}
}

// Pool is the outage of several rows, taken over all their generations.
type Pool struct {
	Generations uint64
	Outage      float64
	Interval    report.Interval
}

// Pooled adds up one row or more. Its interval counts generations that share a burst as fewer.
func Pooled(rows []*Row) Pool {
	var p Pool
	var outages, samples float64
	for _, r := range rows {
		p.Generations += r.Measured.Generations
		outages += r.Measured.Outage * float64(r.Measured.Generations)
		samples += r.ownChannel().samples
	}
	p.Outage = outages / float64(p.Generations)
	p.Interval = shareInterval(p.Outage, samples)
	return p
}

// shareInterval is [Proportion] for a number of samples that need not be whole.
func shareInterval(share, samples float64) report.Interval {
	i := Proportion(share, uint64(max(math.Round(samples), 1)))
	// Rounding to whole events may have moved the interval off the share.
	return report.Interval{Low: min(i.Low, share), High: max(i.High, share)}
}
