package forecast

import (
	"math"
	"slices"

	"github.com/rlncast/rlncast/pkg/report"
)

// outcome is what one sample of a block took.
type outcome struct {
	packets int
	rounds  int // of repair
}

// cost adds up the samples of a transfer's parts.
type cost struct {
	// These describe the number of data packets.
	mean, variance, least float64
	// doneWithin[r] is the chance that the last parts need at most r rounds of repair. It is 1 beyond its end.
	doneWithin []float64
}

// add takes at least two samples of a part.
func (c *cost) add(samples []outcome, p part) {
	n := float64(len(samples))
	var mean, variance float64
	least := math.Inf(1)
	for _, sample := range samples {
		mean += float64(sample.packets) / n
		least = min(least, float64(sample.packets))
	}
	for _, sample := range samples {
		deviation := float64(sample.packets) - mean
		variance += deviation * deviation / (n - 1)
	}

	c.mean += p.blocks * mean
	c.least += p.blocks * least
	// The blocks vary, and so does a mean that is drawn from a limited sample.
	c.variance += p.blocks*variance + p.blocks*p.blocks*variance/n
	if p.last {
		c.addRounds(samples, p)
	}
}

// addRounds takes the rounds of blocks that are repaired side by side, so that the slowest counts.
func (c *cost) addRounds(samples []outcome, p part) {
	rounds := make([]int, len(samples))
	for i, sample := range samples {
		rounds[i] = max(0, sample.rounds-p.roundsAhead)
	}
	slices.Sort(rounds)

	for r := range rounds[len(rounds)-1] {
		if r == len(c.doneWithin) {
			c.doneWithin = append(c.doneWithin, 1)
		}
		done, _ := slices.BinarySearch(rounds, r+1)
		c.doneWithin[r] *= math.Pow(float64(done)/float64(len(rounds)), p.blocks)
	}
}

// packets returns the number of data packets. As a sum over many generations, it is nearly normal.
func (c *cost) packets() report.Estimate {
	margin := deviations * math.Sqrt(c.variance)
	return report.Estimate{Mean: c.mean, Low: max(c.mean-margin, min(c.least, c.mean)), High: c.mean + margin}
}

// rounds returns the number of rounds of repair after the last new data.
func (c *cost) rounds() report.Estimate {
	var rounds report.Estimate
	for _, done := range c.doneWithin {
		rounds.Mean += 1 - done
		if done < tailShare {
			rounds.Low++
		}
		if done < 1-tailShare {
			rounds.High++
		}
	}
	// A round that is very rare, or very seldom spared, counts in the mean and not in a quantile.
	rounds.Low = min(rounds.Low, rounds.Mean)
	rounds.High = max(rounds.High, rounds.Mean)
	return rounds
}
