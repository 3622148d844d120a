package fit

import (
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/mathext"

	"github.com/rlncast/rlncast/pkg/netem"
)

const (
	// Bursts have a heavy tail if a power law explains their lengths better than one geometric law does, by
	// minTailGain in log-likelihood, and is within maxTailLoss of the fitted channel. Geometric
	// lengths gain that much in about one trace in fifty.
	minTailGain = 2
	maxTailLoss = 4
	// It takes minTailBursts to tell, and one of at least minTailLength packets. A tail that falls faster
	// than maxHeavyExponent comes of a channel with a few different states, which the fit describes better.
	minTailBursts    = 15
	minTailLength    = 8
	maxHeavyExponent = 3.5
	// leastFiniteExponent stands in for an exponent of 1 or less, at which the mean burst is endless.
	leastFiniteExponent = 1.1

	// The search for a power law keeps within these ranges. At the highest exponent it is as good as geometric.
	minExponent = 0.3
	maxExponent = 30
	minScale    = 0.01
	maxScale    = 1e6
	// searchSteps narrows each range to about a thousandth.
	searchSteps = 15

	// A power law is imitated by up to maxTailStates geometric laws, whose lengths rise by tailStep or more.
	maxTailStates = 8
	tailStep      = 4
)

// powerLaw is Lomax's distribution: a burst is longer than n packets with probability (1 + n/scale)^-exponent.
type powerLaw struct {
	exponent float64
	scale    float64
}

func (p powerLaw) longerThan(n int) float64 { return math.Pow(1+float64(n)/p.scale, -p.exponent) }

// histogram counts the bursts of each length that occurs, from the shortest to the longest.
type histogram []lengthCount

type lengthCount struct {
	length int
	count  float64
}

func newHistogram(bursts []int) histogram {
	counts := map[int]float64{}
	for _, length := range bursts {
		counts[length]++
	}
	var h histogram
	for _, length := range slices.Sorted(maps.Keys(counts)) {
		h = append(h, lengthCount{length: length, count: counts[length]})
	}
	return h
}

// logLikelihood is for the law under which a burst is longer than n with the probability longerThan(n).
func (h histogram) logLikelihood(longerThan func(n int) float64) float64 {
	var sum float64
	for _, c := range h {
		chance := longerThan(c.length-1) - longerThan(c.length)
		sum += c.count * math.Log(max(chance, math.SmallestNonzeroFloat64))
	}
	return sum
}

// bestWith returns the likeliest power law of an exponent, and its log-likelihood.
func (h histogram) bestWith(exponent float64) (powerLaw, float64) {
	scale, logLikelihood := maximize(minScale, maxScale, func(scale float64) float64 {
		return h.logLikelihood(powerLaw{exponent: exponent, scale: scale}.longerThan)
	})
	return powerLaw{exponent: exponent, scale: scale}, logLikelihood
}

// heavyTail is a power law of burst lengths. The longest bursts of such a channel are far longer than
// any in a trace, and cause much of its outage. A Markov chain that is fitted to the trace misses them.
type heavyTail struct {
	lengths       histogram
	exponent      float64
	logLikelihood float64
}

// findHeavyTail returns nil unless the trace's bursts look like a power law's.
func findHeavyTail(f *Fit) *heavyTail {
	t := &heavyTail{lengths: newHistogram(f.bursts)}
	if len(f.bursts) < minTailBursts || slices.Max(f.bursts) < minTailLength {
		return nil
	}
	t.exponent, t.logLikelihood = maximize(minExponent, maxExponent, func(exponent float64) float64 {
		_, logLikelihood := t.lengths.bestWith(exponent)
		return logLikelihood
	})
	if t.exponent > maxHeavyExponent {
		return nil
	}

	goesOn := 1 - float64(len(f.bursts))/float64(f.Lost)
	geometric := t.lengths.logLikelihood(func(n int) float64 { return math.Pow(goesOn, float64(n)) })
	bursts := f.burstsOfAtLeast(1)
	fitted := t.lengths.logLikelihood(func(n int) float64 { return f.burstsOfAtLeast(n+1) / bursts })
	if t.logLikelihood < geometric+minTailGain || t.logLikelihood < fitted-maxTailLoss {
		return nil
	}
	return t
}

// heaviest returns the power law whose exponent is z standard errors lower, by its profile likelihood.
func (t *heavyTail) heaviest(z float64) powerLaw {
	limit := t.logLikelihood - z*z/2
	exponent, _ := maximize(minExponent, t.exponent, func(exponent float64) float64 {
		_, logLikelihood := t.lengths.bestWith(exponent)
		return -math.Abs(logLikelihood - limit)
	})
	law, _ := t.lengths.bestWith(exponent)
	return law
}

// reach returns the mean length of the longest bursts that a plan allows for. A power law
// has no longest burst, so it is cut off at the length that the longest burst of another
// such trace stays under, with the given confidence.
func (t *heavyTail) reach(exponent, confidence float64) float64 {
	longest := float64(t.lengths[len(t.lengths)-1].length)
	odds := confidence / (1 - confidence)
	return longest * math.Pow(odds, 1/exponent)
}

// channel returns a chain whose bursts follow the heaviest power law that the trace leaves
// possible. One begins after a delivered packet with the probability onset.
//
// A power law is a mixture of geometric laws, whose rates of recovery follow a gamma
// distribution. The chain has a losing state for each band of those rates.
func (t *heavyTail) channel(onset, confidence float64) netem.Loss {
	law := t.heaviest(mathext.NormalQuantile(confidence))
	exponent := max(law.exponent, leastFiniteExponent)
	slowest := 1 / t.reach(exponent, confidence)
	bands := min(maxTailStates, 2+int(math.Ceil(-math.Log(slowest)/math.Log(tailStep))))

	next := make([][]float64, 1+bands)
	loss := make([]float64, 1+bands)
	for s := range next {
		next[s] = make([]float64, 1+bands)
	}
	next[good][good] = 1

	// The first band has the rates above 1, and the last has those under the slowest.
	upper := math.Inf(1)
	for s := 1; s <= bands; s++ {
		lower := 0.0
		if s < bands {
			lower = math.Pow(slowest, float64(s-1)/float64(max(bands-2, 1)))
		}
		share, rate := law.band(lower, upper)
		if s == bands {
			// The bursts that are cut short are made more frequent, so that they lose as many packets.
			share *= exponent / (exponent - 1)
			rate = slowest
		}
		recovers := -math.Expm1(-rate)

		loss[s] = 1
		next[good][s] = min(onset*share, next[good][good])
		next[good][good] -= next[good][s]
		next[s][good] = recovers
		next[s][s] = 1 - recovers
		upper = lower
	}
	return valid(netem.Markov(next, loss))
}

// band returns the share of bursts whose rate of recovery lies between two values, and their mean rate.
func (p powerLaw) band(lower, upper float64) (share, rate float64) {
	between := func(shape float64) float64 {
		belowUpper := 1.0
		if !math.IsInf(upper, 1) {
			belowUpper = mathext.GammaIncReg(shape, upper*p.scale)
		}
		return belowUpper - mathext.GammaIncReg(shape, lower*p.scale)
	}
	share = between(p.exponent)
	if share <= 0 {
		return 0, lower
	}
	rate = p.exponent / p.scale * between(p.exponent+1) / share
	return share, max(lower, min(rate, upper)) // Rounding spoils the mean of a band that is nearly empty.
}

// maximize returns where a function with one peak is greatest between two positive numbers,
// and its value there. It is a golden-section search on a logarithmic scale.
func maximize(from, to float64, f func(float64) float64) (best, value float64) {
	// The peak lies between near and far, and the best point so far divides them in the golden ratio.
	const longerShare = 1 / math.Phi
	between := func(a, b float64) float64 { return a * math.Pow(b/a, longerShare) }

	near := from
	far := to
	best = between(far, near)
	value = f(best)
	for range searchSteps {
		trial := between(near, far)
		if trialValue := f(trial); trialValue > value {
			near = best
			best = trial
			value = trialValue
		} else {
			far = near
			near = trial
		}
	}
	return best, value
}
