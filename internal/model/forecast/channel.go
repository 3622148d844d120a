package forecast

import (
	"math/rand/v2"

	"github.com/rlncast/rlncast/pkg/netem"
)

// channel draws the losses of one kind of link. Unlike a [netem.Channel] it can start
// afresh at no cost, so all receivers with the same loss use it in turn.
type channel struct {
	loss netem.Loss
	mean float64
	// A channel follows its trace if it has one, and otherwise its chain.
	trace []bool
	chain netem.Chain
	// state is the state of the chain, or the position in the trace.
	state int
}

func newChannel(loss netem.Loss) *channel {
	chain, _ := loss.Chain()
	return &channel{loss: loss, mean: loss.Mean(), trace: loss.Trace(), chain: chain}
}

func (c *channel) independent() bool { return len(c.chain.Loss) == 1 }

// restart moves to a random moment. Much else is sent between a generation's transmissions.
func (c *channel) restart(random *rand.Rand) {
	if c.trace != nil {
		c.state = random.IntN(len(c.trace))
	} else {
		c.state = pick(c.chain.Start, random)
	}
}

// drop reports whether the next packet is lost.
func (c *channel) drop(random *rand.Rand) bool {
	if c.trace != nil {
		c.state = (c.state + 1) % len(c.trace)
		return c.trace[c.state]
	}
	if !c.independent() {
		c.state = pick(c.chain.Next[c.state], random)
	}
	return random.Float64() < c.chain.Loss[c.state]
}

// pick draws a state with these probabilities.
func pick(probabilities []float64, random *rand.Rand) int {
	u := random.Float64()
	state := 0
	for state < len(probabilities)-1 && u >= probabilities[state] {
		u -= probabilities[state]
		state++
	}
	return state
}
