package netem

// Chain is a loss process written as a Markov chain. Independent loss has one state.
type Chain struct {
	// Start[s] is the share of packets that are sent in state s in the long run.
	Start []float64
	// Next[s][t] is the probability that a packet in state s is followed by one in state t.
	Next [][]float64
	// Loss[s] is the probability that a packet sent in state s is lost.
	Loss []float64
}

// Chain returns l as a Markov chain that the caller owns, or false for a trace.
func (l Loss) Chain() (Chain, bool) {
	switch l.kind {
	case kindIndependent:
		return independentChain(l.param[0]), true
	case kindGilbertElliott:
		return gilbertElliottChain(l.param[0], l.param[1], l.param[2], l.param[3]), true
	case kindFourState:
		return fourStateChain(l.param[0], l.param[1], l.param[2], l.param[3], l.param[4]), true
	case kindMarkov:
		return l.markovChain(), true
	default:
		return Chain{}, false
	}
}

func independentChain(p float64) Chain {
	return Chain{
		Start: []float64{1},
		Next:  [][]float64{{1}},
		Loss:  []float64{p},
	}
}

// gilbertElliottChain has the good state first, and the bad state second. In the
// long run their shares are as r to p.
func gilbertElliottChain(p, r, lossBad, lossGood float64) Chain {
	// netem starts in the good state, and with p = 0 it never leaves.
	start := []float64{1, 0}
	if p > 0 {
		start = normalize(r, p)
	}
	return Chain{
		Start: start,
		Next: [][]float64{
			{1 - p, p},
			{r, 1 - r},
		},
		Loss: []float64{lossGood, lossBad},
	}
}

// fourStateChain has netem's states 1 to 4, in that order.
func fourStateChain(p13, p31, p32, p23, p14 float64) Chain {
	return Chain{
		Start: fourStateShares(p13, p31, p32, p23, p14),
		Next: [][]float64{
			{max(0, 1-p13-p14), 0, p13, p14},
			{0, 1 - p23, p23, 0},
			{p31, p32, max(0, 1-p31-p32), 0},
			{1, 0, 0, 0},
		},
		Loss: []float64{0, 0, 1, 1},
	}
}

// fourStateShares returns the long-run share of each of the four states.
//
// The states form the path 4-1-3-2, so in the long run the flows in the two
// directions of each edge balance: share i × pij = share j × pji. If an edge is
// one-way, the outcome depends on the first state, which in netem is state 1.
func fourStateShares(p13, p31, p32, p23, p14 float64) []float64 {
	switch {
	case p13 == 0: // States 3 and 2 are never reached.
		return normalize(1, 0, 0, p14)
	case p32 == 0: // State 2 is never reached.
		return normalize(p31, 0, p13, p31*p14)
	case p23 == 0: // State 2 is never left.
		return normalize(0, 1, 0, 0)
	}

	// Each edge is normalized alone first, so that tiny probabilities do not underflow in the products.
	oneToThree := normalize(p31, p13) // State 1 is to state 3 as the first of these is to the second.
	threeToTwo := normalize(p23, p32) // State 3 is to state 2 likewise.

	state1 := oneToThree[0] * threeToTwo[0]
	state2 := oneToThree[1] * threeToTwo[1]
	state3 := oneToThree[1] * threeToTwo[0]
	state4 := state1 * p14
	return normalize(state1, state2, state3, state4)
}

// normalize scales weights to add up to 1. If they have all underflowed to zero,
// the first gets everything.
func normalize(weights ...float64) []float64 {
	var sum float64
	for _, w := range weights {
		sum += w
	}
	if sum == 0 {
		weights[0] = 1
		sum = 1
	}

	for i := range weights {
		weights[i] /= sum
	}
	return weights
}
