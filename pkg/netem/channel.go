package netem

import (
	"encoding/binary"
	"math/rand/v2"
)

// Channel emulates a [Loss], one packet at a time. It is not safe for
// concurrent use.
type Channel struct {
	// A channel follows its trace if it has one, and otherwise its chain.
	chain Chain
	trace string
	// state is the state of the chain, or the position in the trace.
	state  int
	random rand.ChaCha8
}

// Channel returns an emulator whose losses depend on l and seed alone; those of
// different seeds are independent. A Markov model starts in a state drawn from
// its long-run shares. A trace starts at its beginning whatever the seed.
func (l Loss) Channel(seed uint64) *Channel {
	c := &Channel{trace: l.trace}
	if chain, ok := l.Chain(); ok {
		var key [32]byte
		binary.LittleEndian.PutUint64(key[:], seed)
		c.random.Seed(key)

		c.chain = chain
		c.state = c.pick(chain.Start)
	}
	return c
}

// Drop reports whether the next packet is lost.
func (c *Channel) Drop() bool {
	if c.trace != "" {
		lost := c.trace[c.state] == traceLost
		c.state = (c.state + 1) % len(c.trace)
		return lost
	}

	if len(c.chain.Loss) == 1 && c.chain.Loss[0] == 0 {
		return false // Most receivers emulate no loss, and need no random number for each packet.
	}
	lost := c.uniform() < c.chain.Loss[c.state]
	if len(c.chain.Loss) > 1 {
		c.state = c.pick(c.chain.Next[c.state])
	}
	return lost
}

// uniform draws a number that is at least 0 and below 1.
func (c *Channel) uniform() float64 {
	const precision = 53 // A float64 holds an integer of this many bits exactly.
	return float64(c.random.Uint64()>>(64-precision)) / (1 << precision)
}

// pick draws a state. If rounding makes the probabilities add up to less than 1,
// the remainder goes to the last state that is possible.
func (c *Channel) pick(probabilities []float64) int {
	u := c.uniform()
	lastPossible := 0
	for s, p := range probabilities {
		if u < p {
			return s
		}
		if p > 0 {
			u -= p
			lastPossible = s
		}
	}
	return lastPossible
}
