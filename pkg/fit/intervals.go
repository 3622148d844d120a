package fit

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/mathext"

	"github.com/rlncast/rlncast/pkg/netem"
)

// Interval is an estimate, and the range that the trace leaves possible.
type Interval struct {
	Value float64
	Low   float64
	High  float64
}

// State is one state of a fitted channel.
type State struct {
	// Share is the share of packets that are sent in this state.
	Share float64
	// Loss is the probability that such a packet is lost.
	Loss Interval
	// Stay is the mean number of packets until the state is left.
	Stay Interval
	// Visits is about how often the trace was in this state.
	Visits float64
	// Next holds the probability of each state for the next packet, in the order of [Summary.States].
	Next []float64
}

// Summary describes a fitted channel, with intervals.
type Summary struct {
	// MeanLoss is the share of packets that are lost.
	MeanLoss Interval
	// MeanBurst is the mean length of a run of lost packets. Its Value is 0 if none was lost.
	MeanBurst Interval
	// States is in order of rising loss, and is empty for independent loss.
	States []State
}

// Summary returns the channel's figures, with two-sided intervals at a confidence such as 0.95.
// Those for the means allow for bursts, and err on the wide side if there are hidden states.
func (f *Fit) Summary(confidence float64) (Summary, error) {
	if err := CheckConfidence(confidence); err != nil {
		return Summary{}, err
	}
	z := mathext.NormalQuantile((1 + confidence) / 2)

	extremes := slices.Concat(f.evidence.corners(-z), f.evidence.corners(z))
	span := func(value float64, figure func(netem.Loss) float64) Interval {
		i := Interval{Value: value, Low: value, High: value}
		for _, m := range extremes {
			extreme := figure(m.channel())
			i.Low = min(i.Low, extreme)
			i.High = max(i.High, extreme)
		}
		return i
	}

	s := Summary{
		MeanLoss:  span(f.mean(), netem.Loss.Mean),
		MeanBurst: span(float64(f.Lost)/float64(max(len(f.bursts), 1)), netem.Loss.MeanBurst),
	}
	if chain, _ := f.Channel.Chain(); len(chain.Loss) > 1 {
		s.States = f.evidence.describe(z)
	}
	return s, nil
}

// describe returns the tally's states, with intervals of z standard errors.
func (t tally) describe(z float64) []State {
	m := t.model()
	order := make([]int, t.states)
	for s := range order {
		order[s] = s
	}
	slices.SortFunc(order, func(a, b int) int {
		return cmp.Or(cmp.Compare(m.loss[a], m.loss[b]), cmp.Compare(m.next[a][a], m.next[b][b]))
	})

	var states []State
	for _, s := range order {
		state := State{Share: m.start[s], Loss: t.lossInterval(s, z), Stay: t.stayInterval(s, z), Visits: t.exits(s)}
		for _, to := range order {
			state.Next = append(state.Next, m.next[s][to])
		}
		states = append(states, state)
	}
	return states
}

func (t tally) lossInterval(s int, z float64) Interval {
	loss := t.model().loss[s]
	if t.lost[s] == 0 || t.delivered[s] == 0 {
		return Interval{Value: loss, Low: loss, High: loss}
	}
	return Interval{Value: loss, Low: shareLimit(t.lost[s], t.packets(s), -z), High: shareLimit(t.lost[s], t.packets(s), z)}
}

func (t tally) stayInterval(s int, z float64) Interval {
	exits := max(t.exits(s), negligibleCount)
	packets := max(t.moves[s].sum(), exits)
	return Interval{
		Value: packets / exits,
		Low:   1 / shareLimit(exits, packets, z),
		High:  1 / exitLimit(exits/packets, exits, -z),
	}
}
