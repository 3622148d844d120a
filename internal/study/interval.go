package study

import (
	"math"

	"gonum.org/v1/gonum/mathext"

	"github.com/rlncast/rlncast/internal/report"
)

// Proportion returns the 95% Clopper-Pearson interval of a share of n trials.
func Proportion(share float64, n uint64) report.Interval {
	const tail = 0.025
	trials := float64(n)
	hits := math.Round(share * trials)
	if min(hits, trials-hits) > 1e4 { // where the beta quantile loses accuracy
		return normal(share, share*(1-share), n)
	}
	i := report.Interval{High: 1}
	if hits > 0 {
		i.Low = mathext.InvRegIncBeta(hits, trials-hits+1, tail)
	}
	if hits < trials {
		i.High = mathext.InvRegIncBeta(hits+1, trials-hits, 1-tail)
	}
	return i
}

func normal(mean, variance float64, n uint64) report.Interval {
	half := 1.96 * math.Sqrt(variance/float64(n))
	return report.Interval{Low: mean - half, High: mean + half}
}

// OutageInterval returns the 95% interval of the group's outage.
func (g *Group) OutageInterval() report.Interval { return Proportion(g.Outage, g.Generations) }

// MeanInterval returns the 95% interval of the group's mean transmissions.
func (g *Group) MeanInterval() report.Interval {
	return normal(g.MeanTransmissions, g.Variance, g.Generations)
}
