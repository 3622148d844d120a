package netem

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"
)

const (
	// maxMarkovStates bounds the work of a prediction, which grows with the square of the states.
	maxMarkovStates = 16
	// rowSumTolerance is how far from 1 rounding may have taken the sum of a state's transitions.
	rowSumTolerance = 1e-9
	// settlingDoublings makes a chain run for 2^64 packets, after which it has forgotten its start.
	settlingDoublings = 64
	// floatBytes is the size of one encoded probability.
	floatBytes = 8
)

// Markov is any channel of up to 16 states. A packet that is sent in state s is
// lost with probability loss[s], and is followed by one in state t with probability
// next[s][t]. The long-run shares are those of a channel that began in state 0.
//
// It can be emulated and predicted, but netem has no words for it.
func Markov(next [][]float64, loss []float64) (Loss, error) {
	if err := checkMarkov(next, loss); err != nil {
		return Loss{}, err
	}

	// The probabilities are kept as a string, so that a Loss stays comparable.
	var encoded []byte
	for _, p := range slices.Concat(longRunShares(next), loss, slices.Concat(next...)) {
		encoded = binary.LittleEndian.AppendUint64(encoded, math.Float64bits(p))
	}
	return Loss{kind: kindMarkov, param: [5]float64{float64(len(loss))}, chain: string(encoded)}, nil
}

func checkMarkov(next [][]float64, loss []float64) error {
	states := len(loss)
	if states < 1 || states > maxMarkovStates {
		return fmt.Errorf("the chain has %d states: it must have from 1 to %d", states, maxMarkovStates)
	}
	if len(next) != states {
		return fmt.Errorf("the chain has losses for %d states and transitions for %d", states, len(next))
	}

	for s, row := range next {
		if len(row) != states {
			return fmt.Errorf("state %d has %d transitions: it needs one to each of the %d states", s, len(row), states)
		}
		if !isProbability(loss[s]) {
			return fmt.Errorf("the loss in state %d is %s: it must be from 0%% to 100%%", s, formatPercent(loss[s]))
		}
		var sum float64
		for _, p := range row {
			if !isProbability(p) {
				return fmt.Errorf("a transition from state %d is %s: it must be from 0%% to 100%%", s, formatPercent(p))
			}
			sum += p
		}
		if math.Abs(sum-1) > rowSumTolerance {
			return fmt.Errorf("the transitions from state %d add up to %s, not 100%%", s, formatPercent(sum))
		}
	}
	return nil
}

// isProbability is false for NaN too.
func isProbability(p float64) bool { return p >= 0 && p <= 1 }

// longRunShares returns the share of packets in each state, by squaring the transitions until they settle.
func longRunShares(next [][]float64) []float64 {
	// A chain that waits half of the time has the same shares, and cannot be periodic.
	moves := make([][]float64, len(next))
	for s := range moves {
		moves[s] = slices.Clone(next[s])
		moves[s][s]++
		normalize(moves[s]...)
	}

	for range settlingDoublings {
		squared := make([][]float64, len(moves))
		for s := range moves {
			squared[s] = make([]float64, len(moves))
			for via, first := range moves[s] {
				for t, second := range moves[via] {
					squared[s][t] += first * second
				}
			}
			normalize(squared[s]...)
		}
		moves = squared
	}
	return moves[0]
}

func (l Loss) markovStates() int { return int(l.param[0]) }

// markovChain decodes what [Markov] encoded.
func (l Loss) markovChain() Chain {
	encoded := []byte(l.chain)
	nextRow := func() []float64 {
		row := make([]float64, l.markovStates())
		for i := range row {
			row[i] = math.Float64frombits(binary.LittleEndian.Uint64(encoded))
			encoded = encoded[floatBytes:]
		}
		return row
	}

	var c Chain
	c.Start = nextRow()
	c.Loss = nextRow()
	for range c.Loss {
		c.Next = append(c.Next, nextRow())
	}
	return c
}
