// Package netem describes packet loss in the words of Linux's tc-netem. It
// parses those words, emulates the loss from a seed, and applies it with tc.
package netem

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// lossKind is the model that a Loss follows.
type lossKind uint8

const (
	kindIndependent lossKind = iota
	kindGilbertElliott
	kindFourState
	kindTrace
	kindMarkov
)

// A trace is kept as a string, so that a Loss is comparable. It has one of these
// characters for each packet.
const (
	traceDelivered = '0'
	traceLost      = '1'
)

// Loss is a process that loses packets. The zero value loses nothing. A Loss
// is immutable and comparable.
type Loss struct {
	kind  lossKind
	param [5]float64 // the model's probabilities, in the order of netem's arguments
	trace string     // the packets of a trace; empty for any other kind
	chain string     // the encoded probabilities of a chain from [Markov]; empty for any other kind
}

// Independent loses each packet with probability p, whatever happened to the
// others. A p outside [0, 1] becomes the nearer end, and NaN becomes 0.
func Independent(p float64) Loss {
	if !(p > 0) { // This form is also true for NaN.
		return Loss{}
	}
	return Loss{kind: kindIndependent, param: [5]float64{min(p, 1)}}
}

// GilbertElliott is netem's "gemodel p r 1-h 1-k": a channel that turns bad
// with probability p after each packet, recovers with probability r, and loses
// packets with probability lossBad while bad and lossGood while good.
func GilbertElliott(p, r, lossBad, lossGood float64) (Loss, error) {
	return checked(Loss{kind: kindGilbertElliott, param: [5]float64{p, r, lossBad, lossGood}})
}

// FourState is netem's "state p13 p31 p32 p23 p14", where pij is the
// probability of moving from state i to state j. Packets are delivered in
// states 1 (between bursts) and 2 (within a burst), and lost in states 3
// (within a burst) and 4 (an isolated loss, always followed by state 1).
func FourState(p13, p31, p32, p23, p14 float64) (Loss, error) {
	// Probabilities that were meant to add up to 1 may exceed it by rounding.
	const rounding = 1e-12
	switch {
	case p13+p14 > 1+rounding:
		return Loss{}, fmt.Errorf("p13 and p14 both leave state 1 and add up to %s: keep them within 100%%",
			formatPercent(p13+p14))
	case p31+p32 > 1+rounding:
		return Loss{}, fmt.Errorf("p31 and p32 both leave state 3 and add up to %s: keep them within 100%%",
			formatPercent(p31+p32))
	}
	return checked(Loss{kind: kindFourState, param: [5]float64{p13, p31, p32, p23, p14}})
}

// checked returns l, or an error if one of its parameters is not a probability.
func checked(l Loss) (Loss, error) {
	for i, name := range lossGrammars[l.kind].names {
		if p := l.param[i]; !(p >= 0 && p <= 1) {
			return Loss{}, fmt.Errorf("%s is %s: it must be from 0%% to 100%%", name, formatPercent(p))
		}
	}
	return l, nil
}

// Replay loses packet i if lost[i] is true, and starts again at the end.
// An empty trace loses nothing.
func Replay(lost []bool) Loss {
	if len(lost) == 0 {
		return Loss{}
	}

	trace := make([]byte, len(lost))
	for i, isLost := range lost {
		trace[i] = traceDelivered
		if isLost {
			trace[i] = traceLost
		}
	}
	return Loss{kind: kindTrace, trace: string(trace)}
}

// Trace returns a copy of what was given to [Replay], or nil for any other Loss.
func (l Loss) Trace() []bool {
	if l.kind != kindTrace {
		return nil
	}
	lost := make([]bool, len(l.trace))
	for i := range lost {
		lost[i] = l.trace[i] == traceLost
	}
	return lost
}

// Mean returns the share of packets lost in the long run.
func (l Loss) Mean() float64 {
	c, ok := l.Chain()
	if !ok {
		lost := strings.Count(l.trace, string(traceLost))
		return float64(lost) / float64(len(l.trace))
	}

	var mean float64
	for s, share := range c.Start {
		mean += share * c.Loss[s]
	}
	return min(mean, 1)
}

// MeanBurst returns the mean length of a run of lost packets: 0 if nothing is
// lost, and +Inf if everything is.
func (l Loss) MeanBurst() float64 {
	// The length is the number of lost packets, divided by the number of runs.
	mean := l.Mean()
	ends := l.burstEnds()
	switch {
	case mean == 0:
		return 0
	case ends == 0:
		return math.Inf(1)
	}
	return mean / ends
}

// burstEnds returns the share of packets that end a run of losses: those that are
// lost, and are followed by one that is delivered.
func (l Loss) burstEnds() float64 {
	c, ok := l.Chain()
	if !ok {
		// A trace repeats, so its first packet follows its last.
		looped := l.trace + l.trace[:1]
		ends := strings.Count(looped, string(traceLost)+string(traceDelivered))
		return float64(ends) / float64(len(l.trace))
	}

	var ends float64
	for s, share := range c.Start {
		for t, move := range c.Next[s] {
			ends += share * c.Loss[s] * move * (1 - c.Loss[t])
		}
	}
	return ends
}

// String returns the arguments that ask netem for this loss, such as
// "loss random 10%". For a trace and for a chain from [Markov], which netem has no
// words for, it is a description.
func (l Loss) String() string {
	switch l.kind {
	case kindTrace:
		return fmt.Sprintf("trace of %d packets", len(l.trace))
	case kindMarkov:
		return fmt.Sprintf("Markov chain of %d states", l.markovStates())
	}

	grammar := lossGrammars[l.kind]
	words := []string{"loss", grammar.keyword}
	for i := range grammar.names {
		words = append(words, formatPercent(l.param[i]))
	}
	return strings.Join(words, " ")
}

// formatPercent writes a probability as a percentage. It keeps 14 digits, which
// hides the rounding of p*100.
func formatPercent(p float64) string {
	return strconv.FormatFloat(p*100, 'g', 14, 64) + "%"
}
