package study

import (
	"fmt"
	"math"
	"slices"

	"github.com/rlncast/rlncast/internal/model/measure"
	"github.com/rlncast/rlncast/internal/model/plan"
	"github.com/rlncast/rlncast/pkg/deadline"
	"github.com/rlncast/rlncast/pkg/netem"
)

// burstMargin is how far the mean burst length may be off, whatever the size of
// the sample. Control packets and repairs take their share of each burst, and
// that share is not measured.
const burstMargin = 0.15

const (
	// delayTests counts the tests of a delay: one of the outage, and one of the mean.
	delayTests = 2
	// channelTests counts the tests of a channel: one of the loss rate, and one of the burst length.
	channelTests = 2
)

// The names of the judgments.
const (
	independentLoss = "independent loss"
	requestedLoss   = "requested loss"
	fittedBursts    = "fitted bursts"
)

// judge makes every test, and then applies Bonferroni's correction, which holds
// although receivers share their coded packets.
func (s *Study) judge() error {
	for _, run := range s.Runs {
		for _, r := range run.Rows {
			if err := s.judgeRow(r); err != nil {
				return err
			}
		}
		if err := s.testGroup(run); err != nil {
			return err
		}
	}

	threshold := FalseAlarm / float64(s.Comparisons)
	// The tests of milliseconds share a chance of their own, and so change no other verdict.
	timeRisk := FalseAlarm / float64(len(s.Rows()))
	for _, run := range s.Runs {
		for _, r := range run.Rows {
			r.Model.Rejected = r.Model.P < threshold
			r.WrongLoss = r.lossP < threshold
			r.WrongBursts = r.burstP < threshold
			r.judgeTime(timeRisk)
			if r.Other != nil {
				r.Other.Rejected = r.Other.P < threshold
			}
		}
		if run.Group != nil {
			run.Group.decide(run.Rows, threshold)
		}
	}
	return nil
}

func (s *Study) judgeRow(r *Row) error {
	name := independentLoss
	loss := netem.Independent(r.Measured.Loss)
	r.lossP = 1
	r.burstP = 1
	if r.Requested != nil {
		name = requestedLoss
		loss = plan.Predictable([]netem.Loss{r.Requested.Loss})[0]
		r.testChannel(loss)
		s.Comparisons += channelTests
	}

	var err error
	r.Model, err = s.testDelay(r, name, loss)
	if err != nil {
		return err
	}
	s.Comparisons += delayTests
	return s.judgeOther(r)
}

// judgeOther tests the alternative explanation of a row, if there is one. It
// never flags the row, so its tests do not count among the comparisons.
func (s *Study) judgeOther(r *Row) error {
	var name string
	var loss netem.Loss
	switch {
	case r.Bursty():
		name = independentLoss
		loss = netem.Independent(r.Measured.Loss)
	case r.Burst != nil:
		fitted, err := netem.GilbertElliott(r.Burst.P, r.Burst.R, r.Burst.LossBad, r.Burst.LossGood)
		if err != nil {
			return fmt.Errorf("the bursts in the report of %q: %w", r.Receiver.Receiver, err)
		}
		name = fittedBursts
		loss = fitted
	default:
		return nil
	}

	other, err := s.testDelay(r, name, loss)
	r.Other = &other
	return err
}

// testChannel compares the measured loss rate and burst length with those requested.
func (r *Row) testChannel(requested netem.Loss) {
	measured := r.Measured
	chain := newLossChain(requested)
	packets := float64(measured.Generations) * (float64(r.K) + r.Omega())
	r.lossP = shareChance(requested.Mean(), measured.Loss, packets/chain.varianceInflation(1, 1))

	wantBurst := requested.MeanBurst()
	bothHaveBursts := measured.MeanBurst > 0 && wantBurst > 0 && !math.IsInf(wantBurst, 1)
	if bothHaveBursts && math.Abs(measured.MeanBurst/wantBurst-1) > burstMargin {
		bursts := packets * measured.Loss / measured.MeanBurst
		r.burstP = measure.Chance(chain.burstLengths(), measured.MeanBurst, bursts)
	}
}

// testDelay compares a row with the prediction for a loss. Each of the row's
// deadlines counts in proportion to the generations that had it.
func (s *Study) testDelay(r *Row, name string, loss netem.Loss) (Judgment, error) {
	largestOmega := r.LongestDeadline() - r.K
	prediction, err := s.Predict(r.Run.Model(), []netem.Loss{loss}, largestOmega)
	if err != nil {
		return Judgment{}, err
	}

	j := Judgment{Name: name, Loss: loss}
	generations := float64(r.Measured.Generations)
	j.overheads = make([]float64, largestOmega+1)
	for _, used := range r.Deadlines {
		d := truncate(prediction.Best, used.N-r.K)
		share := float64(used.Generations) / generations
		j.Outage += share * d.Outage()
		j.MeanTransmissions += share * d.MeanTransmissions()
		for overhead, p := range overheadPMF(d) {
			j.overheads[overhead] += share * p
		}
	}

	// Generations that share bursts are worth fewer independent samples.
	j.samples = generations / newLossChain(loss).varianceInflation(r.LongestDeadline(), r.Interleave)
	outageP := shareChance(j.Outage, r.Measured.Outage, j.samples)
	meanP := measure.Chance(j.overheads, r.Measured.MeanTransmissions-float64(r.K), j.samples)
	j.P = min(outageP, meanP)
	return j, nil
}

// shareChance bounds the chance that an event of probability p happens in a
// share of the samples that is as far from p as the one seen.
func shareChance(p, seen, samples float64) float64 {
	return measure.Chance([]float64{1 - p, p}, seen, samples)
}

// overheadPMF returns the probability of each overhead, with an outage counted as omega.
func overheadPMF(d deadline.Distribution) []float64 {
	pmf := slices.Clone(d.PMF)
	pmf[len(pmf)-1] += d.Outage()
	return pmf
}
