package simulate

import (
	"context"
	"errors"
	"reflect"
	"runtime"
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

// fits is Pearson's chi-squared test of the whole histogram, with the outage in its last bin.
func fits(o Outcome, d deadline.Distribution) bool {
	const (
		significance  = 1e-4
		leastExpected = 10 // Smaller bins are merged, as the test does not hold for them.
	)
	term := func(seen, expected float64) float64 { return (seen - expected) * (seen - expected) / expected }

	n := float64(o.Generations())
	var statistic, bins float64
	var seen, expected float64 // in the current bin
	seenLeft := n
	expectedLeft := n
	for overhead, p := range d.PMF {
		expected += n * p
		if overhead < len(o.Decoded) {
			seen += float64(o.Decoded[overhead])
		}
		if expected < leastExpected || expectedLeft-expected < leastExpected {
			continue
		}

		statistic += term(seen, expected)
		bins++
		seenLeft -= seen
		expectedLeft -= expected
		seen = 0
		expected = 0
	}
	statistic += term(seenLeft, expectedLeft)
	return statistic < distuv.ChiSquared{K: max(bins, 1)}.Quantile(1-significance)
}

func TestCodecFollowsTheModel(t *testing.T) {
	var codes []codec.Params
	for _, k := range []int{1, 5, 16} {
		codes = append(codes, codec.Params{Code: codec.ReedSolomon, Field: gf.GF256, K: k})
		for _, q := range []gf.Field{gf.GF2, gf.GF4, gf.GF16, gf.GF256} {
			codes = append(codes,
				codec.Params{Code: codec.Systematic, Field: q, K: k},
				codec.Params{Code: codec.NonSystematic, Field: q, K: k})
		}
	}

	for i, code := range codes {
		for j, spec := range []string{"10%", "30%", "gemodel 5% 25% 90% 2%", "state 6% 30% 20% 40% 2%"} {
			if (i/2+j)%2 == 1 { // Each code gets one independent and one bursty channel.
				continue
			}
			code.Seed = uint64(4*i + j)
			loss := must.Get(netem.ParseLoss(spec))
			c := Config{
				Code:        code,
				Omega:       2 + code.K/3,
				Interleave:  1 + i%3,
				Losses:      []netem.Loss{loss},
				Generations: 700,
			}
			got := must.Get(Run(t.Context(), c)).Receivers[0]

			m := plan.Model(code, c.Interleave)
			if !fits(got, must.Get(m.Predict(loss, c.Omega))) {
				t.Errorf("%+v, %s: delays %v do not fit the model", code, spec, got.Decoded)
			}
			wrongLoss := netem.Independent(loss.Mean() / 2)
			if code.K > 1 && fits(got, must.Get(m.Predict(wrongLoss, c.Omega))) {
				t.Errorf("%+v, %s: delays %v fit the wrong loss too", code, spec, got.Decoded)
			}
		}
	}
}

func TestWrongModelsDoNotFit(t *testing.T) {
	code := codec.Params{Code: codec.Systematic, Field: gf.GF2, K: 10}
	loss := must.Get(netem.ParseLoss("gemodel 3% 27%"))
	c := Config{Code: code, Omega: 6, Interleave: 2, Losses: []netem.Loss{loss}, Generations: 3000}
	got := must.Get(Run(t.Context(), c)).Group

	for m, want := range map[deadline.Model]bool{
		{K: 10, Field: 2, Interleave: 2}:                                 true,
		{K: 10, Field: 4, Interleave: 2}:                                 false,
		{K: 10, Field: 2, Interleave: 1}:                                 false,
		{K: 10, Field: 2, Interleave: 99}:                                false,
		{K: 10, Field: 2, Interleave: 2, Scheme: deadline.NonSystematic}: false,
	} {
		if fits(got, must.Get(m.Predict(loss, 6))) != want {
			t.Errorf("%+v: fits is %v", m, !want)
		}
	}
}

func TestGroups(t *testing.T) {
	low := netem.Independent(0.1)
	for _, code := range []codec.Code{codec.Systematic, codec.NonSystematic} {
		c := Config{Code: codec.Params{Code: code, Field: gf.GF2, K: 10}, Omega: 5, Interleave: 1, Generations: 2000}
		m := plan.Model(c.Code, 1)
		c.Losses = []netem.Loss{low, must.Get(netem.ParseLoss("gemodel 2% 30%"))}
		got := must.Get(Run(t.Context(), c)).Group
		if !fits(got, must.Get(m.PredictGroup(c.Losses, 5)).Worst) {
			t.Errorf("%v: a pair's delays %v do not fit the model", code, got.Decoded)
		}

		// Ten receivers lie strictly between the bounds: they are not independent.
		c.Losses = slices.Repeat([]netem.Loss{low}, 10)
		got = must.Get(Run(t.Context(), c)).Group
		g := must.Get(m.PredictGroup(c.Losses, 5))
		if e := got.Outage(); e.Low < g.Best.Outage() || e.High > g.Worst.Outage() {
			t.Errorf("%v: outage %+v, bounds %v to %v", code, e, g.Best.Outage(), g.Worst.Outage())
		}
	}
}

func TestTraceIsLaidAlongTheWire(t *testing.T) {
	// Every other packet is lost: half of each generation, or all of every other one.
	c := Config{
		Code:        codec.Params{Code: codec.ReedSolomon, Field: gf.GF256, K: 2},
		Omega:       2,
		Losses:      []netem.Loss{netem.Replay([]bool{false, true})},
		Generations: 10,
	}
	for interleave, want := range map[int][]uint64{1: {0, 5, 5}, 2: {5}} {
		c.Interleave = interleave
		if got := must.Get(Run(t.Context(), c)).Group.Decoded; !slices.Equal(got, want) {
			t.Errorf("interleave %d: %v, want %v", interleave, got, want)
		}
	}
}

func TestResultDependsOnTheSeedAlone(t *testing.T) {
	c := Config{
		Code:        codec.Params{Code: codec.NonSystematic, Field: gf.GF2, K: 2},
		Omega:       2,
		Interleave:  1,
		Losses:      []netem.Loss{netem.Independent(0.2)},
		Generations: 5000,
	}

	processors := runtime.GOMAXPROCS(1)
	defer runtime.GOMAXPROCS(processors)
	alone := must.Get(Run(t.Context(), c))
	runtime.GOMAXPROCS(5)
	if !reflect.DeepEqual(alone, must.Get(Run(t.Context(), c))) {
		t.Error("the result depends on the number of processors")
	}

	c.Code.Seed++
	if reflect.DeepEqual(alone, must.Get(Run(t.Context(), c))) {
		t.Error("the result does not depend on the seed")
	}

	ctx, cancel := context.WithCancel(t.Context())
	c.Progress = func(int) { cancel() }
	if _, err := Run(ctx, c); !errors.Is(err, context.Canceled) {
		t.Errorf("after cancelling: %v", err)
	}
}
