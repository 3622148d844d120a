package measure

import "math"

// equalMeans is the difference under which two means differ only by rounding.
const equalMeans = 1e-9

// The search for the tightest Chernoff bound tries tilts that grow from minTilt to
// maxTilt, each tiltGrowth times the one before. Every tilt gives a valid bound, so
// a coarse search only makes the result a little more cautious.
const (
	minTilt    = 1e-6
	maxTilt    = 500
	tiltGrowth = 1.25
)

// Chance bounds the probability that the mean of n independent draws lies as far
// from its expected value as the mean that was seen. A draw has the value i with
// probability pmf[i]. The bound for one side is doubled, to allow for the other.
func Chance(pmf []float64, seen, n float64) float64 { return min(1, 2*chernoff(pmf, seen, n)) }

// chernoff bounds the probability that the mean of n draws reaches seen, or lies
// beyond it as viewed from the expected value. Unlike the normal approximation it
// holds for few draws and for rare events.
//
// For a draw X, and any tilt t that has the sign of seen - E[X], the probability is
// at most
//
//	E[e^(t × (X - seen))] ^ n
func chernoff(pmf []float64, seen, n float64) float64 {
	mean := meanOf(pmf)
	if math.Abs(seen-mean) < equalMeans {
		return 1
	}

	// The expectation is convex in the tilt, so the search ends as soon as it rises.
	lowest := math.Inf(1)
	for tilt := math.Copysign(minTilt, seen-mean); math.Abs(tilt) < maxTilt; tilt *= tiltGrowth {
		moment := tiltedMoment(pmf, seen, tilt)
		if moment > lowest {
			break
		}
		lowest = moment
	}
	return min(1, math.Pow(lowest, n))
}

// margins returns how far below and above its expected value the mean of n draws
// may lie, before [Chance] falls under risk.
func margins(pmf []float64, n, risk float64) (below, above float64) {
	mean := meanOf(pmf)
	surprise := math.Log(2/risk) / n

	// Solving the bound of [chernoff] for seen gives a valid margin at every tilt.
	// It falls and then rises with the tilt.
	margin := func(sign float64) float64 {
		least := math.Inf(1)
		for tilt := minTilt; tilt < maxTilt; tilt *= tiltGrowth {
			m := (math.Log(tiltedMoment(pmf, mean, sign*tilt)) + surprise) / tilt
			if m > least {
				break
			}
			least = m
		}
		return max(least, 0)
	}
	return margin(-1), margin(1)
}

func meanOf(pmf []float64) float64 {
	var mean float64
	for i, p := range pmf {
		mean += float64(i) * p
	}
	return mean
}

// tiltedMoment returns E[e^(tilt × (X - seen))], the moment-generating function of X - seen.
func tiltedMoment(pmf []float64, seen, tilt float64) float64 {
	var moment float64
	for i, p := range pmf {
		if p > 0 { // The exponential may be infinite, and 0 times that is NaN.
			moment += p * math.Exp(tilt*(float64(i)-seen))
		}
	}
	return moment
}
