package fit

import (
	"math"
	"math/rand/v2"
	"testing"
)

// plainLogLikelihood is the forward algorithm, one packet at a time.
func plainLogLikelihood(m model, lost []bool) float64 {
	var sum float64
	state := m.start
	for _, isLost := range lost {
		var after vector
		for s, share := range state {
			chance := 1 - m.loss[s]
			if isLost {
				chance = m.loss[s]
			}
			after.add(share*chance, &m.next[s])
		}
		sum += math.Log(after.sum())
		after.scale(1 / after.sum())
		state = after
	}
	return sum
}

func TestPhrasesGiveThePlainResult(t *testing.T) {
	m := model{
		states: 3,
		start:  vector{0.5, 0.3, 0.2},
		next:   matrix{{0.9, 0.07, 0.03}, {0.2, 0.7, 0.1}, {0.05, 0.05, 0.9}},
		loss:   vector{0.01, 0.4, 0.95},
	}
	random := rand.New(rand.NewPCG(1, 2))
	for _, packets := range []int{1, 7, 1001, 40_003} {
		for _, loss := range []float64{0.001, 0.3} {
			lost := make([]bool, packets)
			for i := range lost {
				lost[i] = random.Float64() < loss
			}
			got := newExpectation(lost).run(m)
			want := plainLogLikelihood(m, lost)
			if math.Abs(got.logLikelihood/want-1) > 1e-9 {
				t.Errorf("%d packets at %v: the log-likelihood is %v, want %v", packets, loss, got.logLikelihood, want)
			}

			// A state's expected counts give the slope of the log-likelihood in its loss.
			const nudge = 1e-6
			nudged := m
			nudged.loss[1] += nudge
			wantSlope := (plainLogLikelihood(nudged, lost) - want) / nudge
			slope := got.tally.lost[1]/m.loss[1] - got.tally.delivered[1]/(1-m.loss[1])
			if math.Abs(slope-wantSlope) > 1e-4*(1+math.Abs(wantSlope)) {
				t.Errorf("%d packets at %v: the slope is %v, want %v", packets, loss, slope, wantSlope)
			}
		}
	}
}
