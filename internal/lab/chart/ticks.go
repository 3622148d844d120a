package chart

import (
	"math"
	"strconv"

	"gonum.org/v1/plot"
)

const (
	// maxSteps is the most steps between ticks that a linear axis spans. More
	// would crowd the labels of a Small figure.
	maxSteps = 8.5
	// maxDecadeLabels is the most labels that a logarithmic axis has, for the same reason.
	maxDecadeLabels = 12
	// maxSubdividedDecades is the longest logarithmic axis on which unlabelled
	// ticks between the powers of ten can still be told apart.
	maxSubdividedDecades = 6

	// leastDecimalExponent is the lowest that a logarithmic axis can reach with labels such as 0.0001.
	leastDecimalExponent = -4

	// labelDigits is few enough significant digits to hide rounding errors, as in 3 × 0.1.
	labelDigits = 8
	// roundingSlack, as a share of a step, keeps a tick that rounding put just past the end of its axis.
	roundingSlack = 1e-9
)

// linearTicks labels the multiples of a round step between low and high.
func linearTicks(low, high float64) []plot.Tick {
	step := roundStep(high - low)
	first := int(math.Ceil(low/step - roundingSlack))
	last := int(math.Floor(high/step + roundingSlack))

	var ticks []plot.Tick
	for i := first; i <= last; i++ {
		value := float64(i) * step
		ticks = append(ticks, plot.Tick{
			Value: min(max(value, low), high),
			Label: strconv.FormatFloat(value, 'g', labelDigits, 64),
		})
	}
	return ticks
}

// roundStep returns the smallest step that is 1, 2 or 5 times a power of ten
// and covers span in at most maxSteps.
func roundStep(span float64) float64 {
	power := math.Pow(10, math.Floor(math.Log10(span/maxSteps)))
	for _, factor := range []float64{1, 2, 5} {
		if step := factor * power; span/step <= maxSteps {
			return step
		}
	}
	return 10 * power
}

// decadeTicks labels the powers of ten on an axis of logarithms, which runs
// from the exponent low to the exponent high.
func decadeTicks(low, high float64) []plot.Tick {
	decades := high - low
	labelEvery := int(decades/maxDecadeLabels) + 1

	var ticks []plot.Tick
	add := func(value float64, label string) {
		if low <= value && value <= high {
			ticks = append(ticks, plot.Tick{Value: value, Label: label})
		}
	}
	for exponent := int(math.Floor(low)); float64(exponent) <= high; exponent++ {
		var label string
		if exponent%labelEvery == 0 {
			label = powerOfTen(exponent, low >= leastDecimalExponent)
		}
		add(float64(exponent), label)

		if decades <= maxSubdividedDecades {
			for multiple := 2.0; multiple < 10; multiple++ {
				add(float64(exponent)+math.Log10(multiple), "")
			}
		}
	}
	return ticks
}

// powerOfTen writes a power of ten as a decimal, or with an exponent. An axis keeps to one of the two.
func powerOfTen(exponent int, decimal bool) string {
	if !decimal && exponent != 0 {
		return "1e" + strconv.Itoa(exponent)
	}
	return strconv.FormatFloat(math.Pow10(exponent), 'f', -1, 64)
}
