package deadline

import (
	"errors"

	"github.com/rlncast/rlncast/pkg/netem"
)

// negligible is the probability under which a state is dropped. It keeps the
// work to a band of deficits, and the arithmetic clear of slow subnormal numbers.
const negligible = 1e-280

// rankChain is the Markov chain of one receiver. Its state is the channel's
// state, together with the receiver's deficit: the number of innovative packets
// that it still needs. A packet that arrives lowers the deficit d by one, unless
// it depends on those before it.
//
// The chain only ever adds and multiplies probabilities, so small ones stay
// accurate where 1 - CDF would cancel.
type rankChain struct {
	model   Model
	channel netem.Chain
	// sent is the number of packets sent so far.
	sent int

	// codedDependence[d] is the probability that a coded packet is not innovative
	// at deficit d. A source packet always is, so sourceDependence is all zeros.
	codedDependence  []float64
	sourceDependence []float64

	// mass[s][d] is the probability that the channel is in state s and the deficit
	// is d. It is zero unless d is from low to high, and low is at least 1.
	mass [][]float64
	low  int
	high int
	// spare is all zeros, and becomes mass when the channel moves.
	spare [][]float64
}

// newRankChain returns the chain before the first packet, when the deficit is K.
func newRankChain(m Model, loss netem.Loss) (*rankChain, error) {
	channel, err := m.channel(loss)
	if err != nil {
		return nil, err
	}

	states := len(channel.Loss)
	c := &rankChain{
		model:            m,
		channel:          channel,
		codedDependence:  m.dependence(),
		sourceDependence: make([]float64, m.K+1),
		mass:             newMatrix(states, m.K+1),
		low:              m.K,
		high:             m.K,
		spare:            newMatrix(states, m.K+1),
	}
	for s, share := range channel.Start {
		c.mass[s][m.K] = share
	}
	return c, nil
}

// channel returns the loss as one generation sees it. The generation has every
// Interleave-th packet, so the channel moves that many times between two of them.
func (m Model) channel(loss netem.Loss) (netem.Chain, error) {
	if err := m.Validate(); err != nil {
		return netem.Chain{}, err
	}
	channel, ok := loss.Chain()
	if !ok {
		return channel, errors.New("a trace has no exact prediction: fit a model to it, or replay it")
	}
	channel.Next = power(channel.Next, max(m.Interleave, 1))
	return channel, nil
}

// step sends one packet and returns the probability that it completes the generation.
func (c *rankChain) step() (completed float64) {
	dependence := c.codedDependence
	if c.model.isSource(c.sent) {
		dependence = c.sourceDependence
	}
	c.sent++

	for s, mass := range c.mass {
		lost := c.channel.Loss[s]
		for d := c.low; d <= c.high; d++ {
			// The deficit falls if the packet arrives and is innovative, and otherwise stays.
			arrives := mass[d] * (1 - lost)
			mass[d-1] += arrives * (1 - dependence[d])
			mass[d] = mass[d]*lost + arrives*dependence[d]
		}

		// A receiver whose deficit is 0 has decoded, and leaves the chain.
		completed += mass[0]
		mass[0] = 0
	}
	c.low = max(c.low-1, 1)

	if len(c.mass) > 1 {
		c.moveChannel()
	}
	c.narrowBand()
	return completed
}

// moveChannel makes one transition of the channel, at every deficit.
func (c *rankChain) moveChannel() {
	for s, mass := range c.mass {
		from := mass[c.low : c.high+1]
		for t, move := range c.channel.Next[s] {
			if move == 0 {
				continue
			}
			to := c.spare[t][c.low : c.high+1]
			for i, p := range from {
				to[i] += p * move
			}
		}
		clear(from)
	}
	c.mass, c.spare = c.spare, c.mass
}

// narrowBand drops the negligible deficits at both ends of the band.
func (c *rankChain) narrowBand() {
	for c.low <= c.high && c.isNegligible(c.low) {
		c.drop(c.low)
		c.low++
	}
	for c.low <= c.high && c.isNegligible(c.high) {
		c.drop(c.high)
		c.high--
	}
}

// isNegligible reports whether the deficit d is negligible in every state of the channel.
func (c *rankChain) isNegligible(d int) bool {
	for _, mass := range c.mass {
		if mass[d] >= negligible {
			return false
		}
	}
	return true
}

// drop sets the probability of the deficit d to zero.
func (c *rankChain) drop(d int) {
	for _, mass := range c.mass {
		mass[d] = 0
	}
}

// undecoded returns the probability that the packets so far were not enough.
func (c *rankChain) undecoded() float64 {
	var sum float64
	for _, mass := range c.mass {
		for d := c.low; d <= c.high; d++ {
			sum += mass[d]
		}
	}
	return min(sum, 1)
}

// skipTo sends packets until n have been sent.
func (c *rankChain) skipTo(n int) {
	for c.sent < n {
		c.step()
	}
}
