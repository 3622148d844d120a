package simulate

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/rlncast/rlncast/internal/model/plan"
	"github.com/rlncast/rlncast/internal/sys/must"
	"github.com/rlncast/rlncast/pkg/codec"
	"github.com/rlncast/rlncast/pkg/deadline"
	"github.com/rlncast/rlncast/pkg/gf"
	"github.com/rlncast/rlncast/pkg/netem"
)

func reedSolomon(k int) codec.Params {
	return codec.Params{Code: codec.ReedSolomon, Field: gf.GF256, K: k}
}

func TestEveryStartCounts(t *testing.T) {
	// The burst lies across the border of two generations that start at multiples of 30.
	lost := make([]bool, 300)
	copy(lost[110:], slices.Repeat([]bool{true}, 20))

	for _, packets := range []int{300, 299} {
		for interleave, omega := range map[int]int{1: 10, 2: 5, 5: 2} {
			trace := netem.Replay(lost[:packets])
			c := Config{
				Code:        reedSolomon(30 - omega),
				Omega:       omega,
				Interleave:  interleave,
				Losses:      []netem.Loss{trace},
				Generations: 2 * packets,
			}
			result := must.Get(Run(t.Context(), c))
			got := result.Group.Outage().Value
			want := must.Get(plan.Replay(c.Code, trace, interleave, omega))
			if want == 0 || math.Abs(got-want) > 1e-12 {
				t.Errorf("%d packets, interleave %d: the outage is %v, want %v", packets, interleave, got, want)
			}
		}
	}
}

func TestPeriodicLossDoesNotAlias(t *testing.T) {
	// There are ten packets for each generation, and each receiver's half of the trace is whole periods.
	const generations = 2000
	trace := netem.Replay(slices.Repeat([]bool{true, false, false, false, false}, 2*generations))
	c := Config{Code: reedSolomon(1), Interleave: 1, Losses: []netem.Loss{trace, trace}, Generations: generations}
	result := must.Get(Run(t.Context(), c))

	for want, o := range map[float64]Outcome{0.2: result.Receivers[0], 1 - 0.8*0.8: result.Group} {
		tolerance := 4 * math.Sqrt(want*(1-want)/generations)
		if got := o.Outage().Value; math.Abs(got-want) > tolerance {
			t.Errorf("the outage is %v, want %v", got, want)
		}
	}
}

func TestIntervalsAreForTheLink(t *testing.T) {
	const traces = 60
	link := must.Get(netem.ParseLoss("gemodel 3% 25%"))
	contains := func(e deadline.Estimate, x float64) bool { return e.Low <= x && x <= e.High }
	// A 95% interval holds the truth less often than this in under one run in a thousand.
	covers := func(count int) bool { return distuv.Binomial{N: traces, P: 0.95}.CDF(float64(count)) > 1e-3 }

	for packets, interleave := range map[int]int{150: 1, 600: 3} {
		c := Config{Code: reedSolomon(8), Omega: 4, Interleave: interleave, Generations: 1800}
		truth := must.Get(plan.Model(c.Code, interleave).Predict(link, c.Omega))

		var outages, means, asIfIndependent int
		for seed := range uint64(traces) {
			channel := link.Channel(seed)
			lost := make([]bool, packets)
			for i := range lost {
				lost[i] = channel.Drop()
			}
			c.Losses = []netem.Loss{netem.Replay(lost)}
			o := must.Get(Run(t.Context(), c)).Group

			if contains(o.Outage(), truth.Outage()) {
				outages++
			}
			if contains(o.MeanTransmissions(), truth.MeanTransmissions()) {
				means++
			}
			if contains(o.Sample.Outage(), truth.Outage()) {
				asIfIndependent++
			}
		}
		if !covers(outages) || !covers(means) || covers(asIfIndependent) {
			t.Errorf("%d packets: %d intervals hold the outage and %d the mean; %d would if generations were independent",
				packets, outages, means, asIfIndependent)
		}
	}
}
