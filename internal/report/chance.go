package report

// Chance bounds the probability that the mean of n draws, each i with
// probability pmf[i], is as far off as the one seen, on either side.
func Chance(pmf []float64, seen, n float64) float64 { return min(1, 2*chernoff(pmf, seen, n)) }
