package plan

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	twostate "github.com/rlncast/rlncast/internal/model/fit"
	"github.com/rlncast/rlncast/internal/sys/must"
	"github.com/rlncast/rlncast/pkg/codec"
	"github.com/rlncast/rlncast/pkg/gf"
	"github.com/rlncast/rlncast/pkg/netem"
)

// link is a channel whose true outage is known, and from which traces can be recorded.
type link struct {
	record func(seed uint64, packets int) []bool
	// future is the loss that a plan will meet: a model, or a very long trace.
	future netem.Loss
}

func (l link) outage(p codec.Params, interleave, omega int) float64 {
	if _, isModel := l.future.Chain(); isModel {
		return must.Get(Model(p, interleave).Predict(l.future, omega)).Outage()
	}
	return must.Get(Replay(p, l.future, interleave, omega))
}

// leastOmega returns the omega that someone who knew the link would choose.
func (l link) leastOmega(p codec.Params, interleave int, target float64) int {
	return must.Get(firstOmega(0, 20_000, func(omega int) (bool, error) {
		return l.outage(p, interleave, omega) <= target, nil
	}))
}

func steady(loss netem.Loss) link {
	return link{future: loss, record: func(seed uint64, packets int) []bool {
		channel := loss.Channel(seed)
		lost := make([]bool, packets)
		for i := range lost {
			lost[i] = channel.Drop()
		}
		return lost
	}}
}

func spec(words string) link { return steady(must.Get(netem.ParseLoss(words))) }

// rareOutages has bursts of 2 packets, and an outage of 150 about every 4,000.
func rareOutages() link {
	return steady(must.Get(netem.Markov([][]float64{
		{1 - 0.02 - 1.0/4000, 0.02, 1.0 / 4000},
		{0.5, 0.5, 0},
		{1.0 / 150, 0, 149.0 / 150},
	}, []float64{0, 1, 1})))
}

// pareto has bursts whose lengths follow a power law, as no Markov chain's do.
func pareto(exponent float64) link {
	record := func(seed uint64, packets int) []bool {
		random := rand.New(rand.NewPCG(seed, 0))
		lost := make([]bool, packets)
		for i := 0; i < packets; i++ {
			if random.Float64() < 0.02 {
				end := min(packets, i+int(math.Pow(1-random.Float64(), -1/exponent)))
				for ; i < end; i++ {
					lost[i] = true
				}
			}
		}
		return lost
	}
	return link{record: record, future: netem.Replay(record(math.MaxUint64, 2_000_000))}
}

// drifting has the loss that lossAt gives for each position from 0 to 1, and then stays at its last.
func drifting(lossAt func(position float64) float64) link {
	return link{future: netem.Independent(lossAt(1)), record: func(seed uint64, packets int) []bool {
		random := rand.New(rand.NewPCG(seed, 0))
		lost := make([]bool, packets)
		for i := range lost {
			lost[i] = random.Float64() < lossAt(float64(i)/float64(packets))
		}
		return lost
	}}
}

func ramp(position float64) float64 { return 0.25 + 0.25*position }
func step(position float64) float64 { return 0.25 + 0.25*math.Round(position) }

// naiveOmega is the wrong way to plan: it takes the likeliest channel of one or two states for the truth.
func naiveOmega(p codec.Params, lost []bool, interleave int, outage float64) int {
	var runs twostate.Runs
	for _, isLost := range lost {
		runs.Add(isLost, 1)
	}
	channel := netem.Independent(netem.Replay(lost).Mean())
	if m, bursty := runs.Fit(); bursty {
		channel = m.Loss()
	}
	return must.Get(Model(p, interleave).Omega(channel, outage))
}

func systematic(k int) codec.Params {
	return codec.Params{Code: codec.Systematic, Field: gf.GF256, K: k}
}

// keepsPromise is false if a method that holds with the given confidence would
// hold for so few of the traces in less than one run in a thousand.
func keepsPromise(held, traces int, confidence float64) bool {
	return distuv.Binomial{N: float64(traces), P: confidence}.CDF(float64(held)) > 1e-3
}

func TestPlansKeepTheirPromise(t *testing.T) {
	const traces = 100
	for _, c := range []struct {
		name          string
		link          link
		packets       int
		k, interleave int
		target        float64
		confidence    float64
		// mostOmega bounds the median plan, as any huge omega would keep the promise.
		mostOmega int
	}{
		{"short and nearly clean", spec("1%"), 150, 32, 1, 0.01, 0.95, 14},
		{"short", spec("10%"), 150, 32, 1, 0.01, 0.95, 17},
		{"short, for a large file", spec("10%"), 1000, 128, 8, 1e-10, 0.95, 58},
		{"short, at less confidence", spec("20%"), 300, 64, 1, 0.01, 0.8, 34},
		{"short and mildly bursty", spec("gemodel 5% 50%"), 150, 32, 1, 0.01, 0.95, 40},
		{"bursty", spec("gemodel 1% 9%"), 1000, 32, 1, 0.01, 0.95, 120},
		{"bursty, at more confidence", spec("gemodel 1% 9%"), 2000, 32, 4, 1e-6, 0.99, 125},
		{"fading", spec("gemodel 0.5% 2% 40% 2%"), 3000, 32, 1, 1e-3, 0.95, 50},
		{"rare outages", rareOutages(), 18_000, 32, 1, 1e-3, 0.95, 2500},
		{"heavy-tailed", pareto(1.5), 18_000, 32, 1, 3e-3, 0.95, 1600},
		{"ramp", drifting(ramp), 4000, 64, 1, 0.01, 0.95, 110},
		{"step", drifting(step), 2000, 64, 1, 0.01, 0.95, 112},
	} {
		t.Run(c.name, func(t *testing.T) {
			code := systematic(c.k)
			least := c.link.leastOmega(code, c.interleave, c.target)
			var honest, naive []int
			for seed := range uint64(traces) {
				lost := c.link.record(seed, c.packets)
				o := must.Get(Assess(netem.Replay(lost), c.confidence))
				honest = append(honest, must.Get(o.Omega(code, c.interleave, c.target)))
				naive = append(naive, naiveOmega(code, lost, c.interleave, c.target))
			}

			held, median := judge(honest, least)
			naiveHeld, naiveMedian := judge(naive, least)
			t.Logf("omega %d is needed; %d plans hold at a median of %d, and %d naive ones at %d",
				least, held, median, naiveHeld, naiveMedian)
			if !keepsPromise(held, traces, c.confidence) {
				t.Errorf("only %d of %d plans hold", held, traces)
			}
			if keepsPromise(naiveHeld, traces, c.confidence) {
				t.Errorf("%d of %d naive plans hold too, so this case shows nothing", naiveHeld, traces)
			}
			if median > c.mostOmega {
				t.Errorf("the median omega is %d, where %d is needed: caution costs too much", median, least)
			}
		})
	}
}

// judge returns how many of the omegas are at least the one that is needed, and their median.
func judge(omegas []int, needed int) (held, median int) {
	slices.Sort(omegas)
	tooSmall, _ := slices.BinarySearch(omegas, needed)
	return len(omegas) - tooSmall, omegas[len(omegas)/2]
}

func BenchmarkPlanFromAMillionPackets(b *testing.B) {
	for name, l := range map[string]link{
		"independent":  spec("30%"),
		"fading":       spec("gemodel 0.5% 2% 40% 2%"),
		"heavy-tailed": pareto(1.5),
		"drifting":     drifting(ramp),
	} {
		trace := netem.Replay(l.record(1, 1_000_000))
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				must.Get(File(systematic(256), trace, 8, 10_000, 1e-6))
			}
		})
	}
}
