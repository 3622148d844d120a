package measure

import (
	"math"

	"github.com/rlncast/rlncast/pkg/deadline"
	"github.com/rlncast/rlncast/pkg/netem"
	"github.com/rlncast/rlncast/pkg/report"
)

const (
	// minVisibleShare is the least predicted share for which the histogram shows a
	// delay that no generation had.
	minVisibleShare = 1e-6
	// falseAlarm bounds the probability that a correct prediction is said to disagree.
	falseAlarm = 1e-3

	millisecondsPerSecond = 1e3
)

// Compare sets the measurements beside the predictions for the measured loss,
// averaged over the deadlines that were seen. Every figure is finite. The caller
// sets Measured.SocketDrops.
func (m *Meter) Compare() report.Comparison {
	if m.totals.Generations == 0 {
		return report.Comparison{}
	}
	c := report.Comparison{Measured: m.measured(), Deadlines: m.deadlines()}
	generations := float64(m.totals.Generations)

	independent := m.predict(netem.Independent(c.Measured.Loss), generations)
	c.Predicted = independent.Predicted
	expected := independent.expected
	var burstShares []float64

	if channel, bursty := m.runs.Fit(); bursty {
		c.Burst = &report.Burst{
			Model:    channel.Loss().String(),
			P:        channel.P,
			R:        channel.R,
			LossBad:  channel.LossBad,
			LossGood: channel.LossGood,
		}
		// The generations count as fewer independent draws here. Interleaved ones share
		// their bursts, and the fit is no surer than the part of the record that it saw.
		draws := generations * m.runs.Sampled() / float64(max(m.model.Interleave, 1))
		withBursts := m.predict(channel.Loss(), draws)
		c.Burst.Predicted = withBursts.Predicted
		burstShares = withBursts.decoded
		expected = withBursts.expected
	}

	c.Delays = m.histogram(independent.decoded, burstShares)
	c.Timing = m.timing(expected, c.Measured.MeanMilliseconds)
	return c
}

// deadlines lists the deadlines that were used, and how many generations had each.
func (m *Meter) deadlines() []report.Deadline {
	var deadlines []report.Deadline
	for w, b := range m.bins {
		if b.due > 0 {
			deadlines = append(deadlines, report.Deadline{N: m.model.K + w, Generations: b.due})
		}
	}
	return deadlines
}

// histogram sets the measured share of each delay beside the predicted shares,
// which are indexed by overhead. burstShares is nil if the loss is independent.
func (m *Meter) histogram(independentShares, burstShares []float64) []report.Delay {
	var delays []report.Delay
	for w, b := range m.bins {
		d := report.Delay{
			N:         m.model.K + w,
			Measured:  float64(b.decoded) / float64(m.totals.Generations),
			Predicted: independentShares[w],
		}
		if burstShares != nil {
			d.Burst = burstShares[w]
		}
		if b.decoded > 0 || max(d.Predicted, d.Burst) >= minVisibleShare {
			delays = append(delays, d)
		}
	}
	return delays
}

// measured returns the measured figures, with their confidence intervals.
func (m *Meter) measured() report.Measured {
	loss := m.sample.Loss()
	outage := m.sample.Outage()

	// No generation can be decoded from fewer than K transmissions.
	transmissions := m.sample.MeanTransmissions()
	transmissions.Low = max(transmissions.Low, float64(m.model.K))

	seconds := m.sample.MeanSeconds()
	if math.IsInf(seconds.High, 1) {
		// A single time gives no interval. The deadline limits the transmissions,
		// so scale the time by the upper end of their interval.
		seconds.High = seconds.Value * transmissions.High / transmissions.Value
	}
	milliseconds := deadline.Estimate{
		Value: millisecondsPerSecond * seconds.Value,
		Low:   millisecondsPerSecond * seconds.Low,
		High:  millisecondsPerSecond * seconds.High,
	}

	return report.Measured{
		Generations:               m.totals.Generations,
		Outages:                   m.totals.Outages,
		Overflowed:                m.overflowed,
		Loss:                      loss.Value,
		LossInterval:              interval(loss),
		Outage:                    outage.Value,
		OutageInterval:            interval(outage),
		MeanTransmissions:         transmissions.Value,
		MeanTransmissionsInterval: interval(transmissions),
		MeanMilliseconds:          milliseconds.Value,
		MeanMillisecondsInterval:  interval(milliseconds),
		MeanBurst:                 m.runs.MeanBurst(),
	}
}

func interval(e deadline.Estimate) report.Interval { return report.Interval{Low: e.Low, High: e.High} }

// prediction is what the model says of one loss.
type prediction struct {
	report.Predicted
	// decoded[w] is the share of generations that decode at transmission K + w.
	decoded  []float64
	expected Expected
}

// predict returns the prediction for a loss, averaged over the deadlines that were
// seen. In judging whether the prediction agrees, it takes the measurements to be
// worth the given number of independent draws.
func (m *Meter) predict(loss netem.Loss, draws float64) prediction {
	p := prediction{decoded: make([]float64, len(m.bins))}

	// The distribution for the longest deadline also describes all the shorter ones.
	d, err := m.model.Predict(loss, len(m.bins)-1)
	if err != nil {
		// This happens only for parameters that no codec accepts.
		return p
	}
	p.Loss = loss.Mean()
	p.MeanBurst = min(loss.MeanBurst(), float64(m.totals.Slots)) // An endless burst is cut to the record's length.

	generations := float64(m.totals.Generations)
	// ended[w] is the share of generations that decode, or run out of time, at K + w.
	ended := make([]float64, len(m.bins))
	// In the loop, mean is the mean number of transmissions under the deadline K + w,
	// and inTime counts the generations whose deadline is no earlier than that.
	mean := float64(d.K)
	inTime := m.totals.Generations
	for w, b := range m.bins {
		dueShare := float64(b.due) / generations
		p.decoded[w] = d.PMF[w] * float64(inTime) / generations
		ended[w] = p.decoded[w] + dueShare*d.Tail[w]

		p.Outage += dueShare * d.Tail[w]
		p.MeanTransmissions += dueShare * mean
		p.MeanMilliseconds += millisecondsPerSecond * b.slotSeconds / generations * mean

		mean += d.Tail[w]
		inTime -= b.due
	}

	p.Outage = min(p.Outage, 1)
	p.Agrees = m.agrees(p.Outage, ended, draws)
	p.expected = Expected{Milliseconds: p.MeanMilliseconds, K: d.K, Overheads: ended, Draws: draws}
	return p
}

// agrees reports whether chance alone can explain how far the measured outage and
// mean overhead are from a predicted outage and distribution of the overhead.
func (m *Meter) agrees(outage float64, overheadPMF []float64, draws float64) bool {
	const threshold = falseAlarm / 2 // The two tests share the risk.

	outagePMF := []float64{1 - outage, outage}
	measuredOutage := m.sample.Outage().Value
	measuredOverhead := m.sample.MeanTransmissions().Value - float64(m.model.K)
	return Chance(outagePMF, measuredOutage, draws) >= threshold &&
		Chance(overheadPMF, measuredOverhead, draws) >= threshold
}
