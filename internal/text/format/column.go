package format

import (
	"slices"
	"strconv"
)

// leastPlainPercent is the least probability that [PlainPercent] writes out.
const leastPlainPercent = 1e-6

// PlainPercent is [Percent] with no exponent, for a table in which every
// probability is a percentage. One that is too small for that is given as a limit.
func PlainPercent(p float64) string {
	switch {
	case p <= 0 || p >= minPercent:
		return Percent(p)
	case p < leastPlainPercent:
		return "<" + Digits(100*leastPlainPercent, 1) + "%"
	}
	return Digits(100*p, 2) + "%"
}

// Probabilities returns a column's cells in one notation: as percentages, or with
// exponents throughout if any is tiny. It is for columns whose tiny values matter.
func Probabilities(column []float64) []string {
	hasTiny := slices.ContainsFunc(column, func(p float64) bool { return p > 0 && p < minPercent })

	cells := make([]string, len(column))
	for i, p := range column {
		switch {
		case !hasTiny:
			cells[i] = Percent(p)
		case p <= 0:
			cells[i] = "0"
		default:
			cells[i] = strconv.FormatFloat(p, 'e', 2, 64)
		}
	}
	return cells
}
