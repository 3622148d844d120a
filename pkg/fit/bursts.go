package fit

import (
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/mathext"
)

// minExpected is the fewest bursts that a class needs for Pearson's test to hold. Smaller ones are merged.
const minExpected = 5

// BurstClass counts the runs of lost packets whose length is in some range.
type BurstClass struct {
	// Shortest and Longest are the ends of the range.
	Shortest int
	Longest  int
	// Measured is how many such runs the trace has.
	Measured int
	// Fitted is how many [Fit.Channel] would have, on average, in as many packets.
	Fitted float64
}

// burstLengths returns the length of each run of lost packets.
func burstLengths(lost []bool) []int {
	var lengths []int
	for i, isLost := range lost {
		if !isLost {
			continue
		}
		if i == 0 || !lost[i-1] {
			lengths = append(lengths, 0)
		}
		lengths[len(lengths)-1]++
	}
	return lengths
}

// Bursts counts the bursts of 1 packet, of 2, of 3 to 4, of 5 to 8 and so on, up
// to the longest in the trace. It is empty if no packet was lost.
func (f *Fit) Bursts() []BurstClass {
	if len(f.bursts) == 0 {
		return nil
	}
	classOf := func(length int) int { return bits.Len(uint(length - 1)) }

	classes := make([]BurstClass, classOf(slices.Max(f.bursts))+1)
	for _, length := range f.bursts {
		classes[classOf(length)].Measured++
	}
	for i := range classes {
		c := &classes[i]
		c.Longest = 1 << i
		c.Shortest = c.Longest/2 + 1
		c.Fitted = max(0, f.burstsOfAtLeast(c.Shortest)-f.burstsOfAtLeast(c.Longest+1))
	}
	return classes
}

// burstsOfAtLeast returns how many bursts of this length or more the channel has in as many packets as the trace.
func (f *Fit) burstsOfAtLeast(length int) float64 {
	chain, _ := f.Channel.Chain()

	// A burst begins after a delivered packet. Each step of it is a loss, and then a transition.
	var begun vector
	var step matrix
	for s, loss := range chain.Loss {
		var next vector
		copy(next[:], chain.Next[s])
		begun.add(chain.Start[s]*(1-loss), &next)
		step[s].add(loss, &next)
	}

	// The steps are taken by repeated squaring.
	for ; length > 0; length /= 2 {
		if length%2 == 1 {
			before := begun
			begun.setProduct(&before, &step)
		}
		single := step
		for s := range step {
			step[s].setProduct(&single[s], &single)
		}
	}
	return float64(f.Packets) * begun.sum()
}

// BurstAgreement returns the p-value of the trace's burst lengths: the chance that the
// fitted channel gives lengths which fit it as badly. It tests both their histogram
// and the longest of them. It is 1 if there is nothing to test.
func (f *Fit) BurstAgreement() float64 {
	if f.Lost == 0 || f.Lost == f.Packets {
		return 1
	}
	asLong := -math.Expm1(-f.burstsOfAtLeast(slices.Max(f.bursts)))

	const tests = 2 // The smaller p-value counts, with Bonferroni's correction.
	return min(1, tests*min(asLong, f.histogramAgreement()))
}

// histogramAgreement returns the p-value of Pearson's test of the classes of bursts.
func (f *Fit) histogramAgreement() float64 {
	var statistic, freedom float64
	addCell := func(measured, fitted float64) { statistic += (measured - fitted) * (measured - fitted) / fitted }

	measuredLeft := float64(len(f.bursts))
	fittedLeft := f.burstsOfAtLeast(1)
	var measured, fitted float64 // in the classes that are being merged
	for _, c := range f.Bursts() {
		measured += float64(c.Measured)
		fitted += c.Fitted
		if fitted < minExpected || fittedLeft-fitted < minExpected {
			continue
		}
		addCell(measured, fitted)
		freedom++
		measuredLeft -= measured
		fittedLeft -= fitted
		measured = 0
		fitted = 0
	}
	if freedom == 0 {
		return 1
	}
	addCell(measuredLeft, fittedLeft)
	return mathext.GammaIncRegComp(freedom/2, statistic/2)
}
