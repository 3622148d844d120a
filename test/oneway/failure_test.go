package oneway

import (
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/rlncast/rlncast/internal/model/oneway"
	"github.com/rlncast/rlncast/internal/model/plan"
	"github.com/rlncast/rlncast/internal/sys/must"
	"github.com/rlncast/rlncast/pkg/codec"
	"github.com/rlncast/rlncast/pkg/netem"
	"github.com/rlncast/rlncast/pkg/units"
)

const (
	trials = 250
	// alpha is the chance that the interval of a right model misses, on either side.
	alpha = 0.001
)

// failures plays a recording over many links, and returns the Clopper-Pearson interval of its chance of failure.
func failures(t *testing.T, r oneway.Request, loss netem.Loss, outages func(*recording, int) []outage) (low, high float64) {
	rec := studio{request: r}.recordFile(t)
	want := payloadFor(r)
	failed := 0.0
	for i := range trials {
		if !rec.delivers(t, link{loss: loss, seed: uint64(i), outages: outages(rec, i)}, want) {
			failed++
		}
	}
	if failed > 0 {
		low = distuv.Beta{Alpha: failed, Beta: trials - failed + 1}.Quantile(alpha)
	}
	if failed == trials {
		return low, 1
	}
	return low, distuv.Beta{Alpha: failed + 1, Beta: trials - failed}.Quantile(1 - alpha)
}

func noOutages(*recording, int) []outage { return nil }

// marginal returns a request that fails often.
func marginal() oneway.Request {
	r := request(code(8), 40, 0.2)
	r.Omega = new(5)
	r.Parity = new(5 * units.Percent)
	return r
}

// A generation of the non-systematic code is of no use unless it is whole, which is what the model takes of all.
func TestTheChanceOfFailureIsExactForWholeGenerations(t *testing.T) {
	t.Parallel()
	r := marginal()
	r.Params.Code = codec.NonSystematic
	low, high := failures(t, r, r.Receivers[0].Loss, noOutages)

	for share, right := range map[units.Share]bool{0: false, 0.025: false, *r.Parity: true, 0.075: false} {
		r.Parity = &share
		predicted := must.Get(oneway.Make(r)).Failure
		if (low <= predicted && predicted <= high) != right {
			t.Errorf("a model with %v of parity gives %.3f, and the simulation %.3f to %.3f", share, predicted, low, high)
		}
	}
}

func TestTheChanceOfFailureIsABound(t *testing.T) {
	for name, loss := range map[string]netem.Loss{
		"independent": netem.Independent(0.25),
		"bursts":      must.Get(netem.ParseLoss("gemodel 0.5% 5%")),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := marginal()
			r.Receivers = must.Get(plan.AssessGroup([]netem.Loss{loss}, plan.DefaultConfidence))
			if name == "bursts" {
				r.Omega = new(8)
			}
			predicted := must.Get(oneway.Make(r)).Failure
			low, _ := failures(t, r, loss, noOutages)

			// A model that takes the loss for a fifth as much, and independent, promises too much.
			r.Receivers = request(r.Params, 1, loss.Mean()/5).Receivers
			wrong := must.Get(oneway.Make(r)).Failure
			if predicted < low || predicted == 1 || wrong >= low {
				t.Errorf("the model gives %.3g, a wrong one %.3g, and the simulation at least %.3g", predicted, wrong, low)
			}
		})
	}
}

func TestTheOutageOnTopOfLossKeepsTheTarget(t *testing.T) {
	t.Parallel()
	r := request(code(8), 60, 0.2)
	r.Params.Code = codec.NonSystematic
	r.Interleave = 2
	r.Omega = new(5)
	r.Parity = new(25 * units.Percent)
	r.Target = 0.05
	p := must.Get(oneway.Make(r))

	sliding := func(length oneway.Packets) func(*recording, int) []outage {
		return func(rec *recording, i int) []outage {
			from := 1 + i*(rec.packets-int(length))/trials
			return []outage{{from, from + int(length)}}
		}
	}
	if low, _ := failures(t, r, r.Receivers[0].Loss, sliding(p.LossyOutage)); p.LossyOutage == 0 || low > r.Target {
		t.Errorf("with an outage of %d packets, at least %.3f fail", p.LossyOutage, low)
	}
	// The figure for a clean link is a wrong model for this one.
	if low, _ := failures(t, r, r.Receivers[0].Loss, sliding(p.CleanOutage)); low <= r.Target {
		t.Errorf("with an outage of %d packets, as few as %.3f fail", p.CleanOutage, low)
	}
}
