package sender

import (
	"math"
	"testing"
)

// binomialBelow returns the chance that fewer than k of n packets arrive.
func binomialBelow(k, n int, loss float64) float64 {
	logFactorial := func(n int) float64 {
		value, _ := math.Lgamma(float64(n + 1))
		return value
	}
	sum := 0.0
	for i := range k {
		ways := logFactorial(n) - logFactorial(i) - logFactorial(n-i)
		sum += math.Exp(ways + float64(i)*math.Log(1-loss) + float64(n-i)*math.Log(loss))
	}
	return sum
}

func TestATopUpMakesAnotherRoundUnlikelyAndIsSmall(t *testing.T) {
	for _, loss := range []float64{0.005, 0.02, 0.1, 0.3} {
		for _, needed := range []int{1, 10, 256} {
			sent := transmission{needed: needed, count: needed}
			total := sent.count + sent.shortfall(loss)

			if chance := binomialBelow(needed, total, loss); chance > 1e-3 {
				t.Errorf("%d packets for %d at a loss of %g fail with a chance of %g", total, needed, loss, chance)
			}
			if chance := binomialBelow(needed, max(total-3, needed), loss); chance < 1e-5 {
				t.Errorf("%d packets for %d at a loss of %g are too many", total, needed, loss)
			}
		}
	}
}
