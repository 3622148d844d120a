package simulate

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/rlncast/rlncast/pkg/deadline"
)

const (
	// eachTail is the chance on each side of a 95% interval.
	eachTail = 0.025
	// A trace is cut into at most maxStretches, of at least stretchBlocks blocks each. A block is the
	// generations that take turns on the wire. Shorter stretches would share many of their packets.
	maxStretches  = 20
	stretchBlocks = 2
	// maxTrials keeps the quantiles of the beta distribution accurate.
	maxTrials = 100_000
)

// replay gives the intervals for generations that were replayed from a trace. They overlap, so
// however many there are, they tell no more of the link than the trace does. The intervals come
// from how much the stretches of the trace differ, which is the method of batch means.
type replay struct {
	k        int
	deadline int
	// generations is how many are simulated. They start in order along the trace.
	generations int
	// separate and blocks are how many generations, and how many blocks, the trace has room for.
	separate float64
	blocks   float64

	// These hold the sums for each stretch.
	counts        []float64
	outages       []float64
	transmissions []float64
}

func newReplay(c Config, packets int) *replay {
	r := &replay{k: c.Code.K, deadline: c.Code.K + c.Omega, generations: c.Generations}
	r.separate = float64(packets) / float64(r.deadline)
	r.blocks = r.separate / float64(c.Interleave)

	stretches := max(1, min(int(r.blocks/stretchBlocks), maxStretches, c.Generations))
	r.counts = make([]float64, stretches)
	r.outages = make([]float64, stretches)
	r.transmissions = make([]float64, stretches)
	return r
}

// add records the generation with the given number. A Delay of 0 is an outage.
func (r *replay) add(number uint64, g deadline.Generation) {
	stretch := number * uint64(len(r.counts)) / uint64(r.generations)
	r.counts[stretch]++
	r.transmissions[stretch] += float64(cmp.Or(g.Delay, g.Deadline))
	if g.Delay == 0 {
		r.outages[stretch]++
	}
}

// margin returns half the width of Student's interval for a mean, from its sums in two or more stretches.
func (r *replay) margin(sums []float64) float64 {
	means := make([]float64, len(sums))
	for i := range sums {
		means[i] = sums[i] / max(r.counts[i], 1)
	}
	n := float64(len(means))
	t := distuv.StudentsT{Sigma: 1, Nu: n - 1}.Quantile(1 - eachTail)
	return t * stat.StdDev(means, nil) / math.Sqrt(n)
}

// outageTrials returns how many independent generations would leave an outage as uncertain as the trace does.
func (r *replay) outageTrials(outage float64) float64 {
	// Unless the stretches show otherwise, the generations of a block may all fail together.
	trials := r.blocks
	if len(r.counts) > 1 {
		standardError := r.margin(r.outages) / distuv.UnitNormal.Quantile(1-eachTail)
		if standardError > 0 {
			trials = min(r.separate, outage*(1-outage)/(standardError*standardError))
		}
	}
	return max(1, min(trials, maxTrials))
}

// Outage returns the share of generations that missed their deadline. For a trace, the
// interval is for the link that it came from.
func (o *Outcome) Outage() deadline.Estimate {
	e := o.Sample.Outage()
	if o.replay == nil {
		return e
	}

	// These are the ends of the Clopper-Pearson interval.
	trials := o.replay.outageTrials(e.Value)
	failed := e.Value * trials
	if e.Value > 0 {
		e.Low = min(e.Low, distuv.Beta{Alpha: failed, Beta: trials - failed + 1}.Quantile(eachTail))
	}
	if e.Value < 1 {
		e.High = max(e.High, distuv.Beta{Alpha: failed + 1, Beta: trials - failed}.Quantile(1-eachTail))
	}
	return e
}

// MeanTransmissions returns the mean delay, with an outage counted as its deadline. For a
// trace, the interval is for the link that it came from.
func (o *Outcome) MeanTransmissions() deadline.Estimate {
	e := o.Sample.MeanTransmissions()
	r := o.replay
	if r == nil {
		return e
	}

	least := float64(r.k)
	most := float64(r.deadline)
	if len(r.counts) < 2 {
		return deadline.Estimate{Value: e.Value, Low: least, High: most}
	}

	// The trace may have missed outages as well, however alike its stretches are.
	missed := 1 - math.Pow(eachTail, 1/r.blocks)
	margin := r.margin(r.transmissions)
	e.Low = max(least, min(e.Low, e.Value-margin))
	e.High = min(most, max(e.High, e.Value+margin, e.Value+missed*(most-e.Value)))
	return e
}
