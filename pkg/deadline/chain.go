package deadline

import (
	"errors"

	"github.com/rlncast/rlncast/pkg/netem"
)

// negligible is the probability under which a state is dropped. It keeps the
// work to a band of ranks, and the arithmetic clear of slow subnormal numbers.
const negligible = 1e-280

// rankChain is the Markov chain on (packets still lacking, channel state) of
// one receiver. It only ever adds and multiplies probabilities, so small ones
// stay accurate where 1 - CDF would cancel.
type rankChain struct {
	model       Model
	channel     netem.Chain
	useless     []float64   // by packets lacking, for a coded packet
	never       []float64   // the same for a source packet
	mass, spare [][]float64 // by channel state, then by packets lacking
	low, high   int         // the band of mass that is not zero; low is at least 1
	sent        int
}

func newRankChain(m Model, loss netem.Loss) (*rankChain, error) {
	channel, err := m.channel(loss)
	if err != nil {
		return nil, err
	}
	c := &rankChain{
		model: m, channel: channel, useless: m.dependence(), never: make([]float64, m.K+1),
		mass: matrix(len(channel.Loss), m.K+1), spare: matrix(len(channel.Loss), m.K+1),
		low: m.K, high: m.K,
	}
	for s, share := range channel.Start {
		c.mass[s][m.K] = share
	}
	return c, nil
}

// channel returns the loss as one generation sees it: every Interleave-th packet.
func (m Model) channel(loss netem.Loss) (netem.Chain, error) {
	if err := m.Validate(); err != nil {
		return netem.Chain{}, err
	}
	channel, ok := loss.Chain()
	if !ok {
		return channel, errors.New("a trace has no exact prediction: fit a model to it, or simulate")
	}
	channel.Next = power(channel.Next, max(m.Interleave, 1))
	return channel, nil
}

// step sends one packet and returns the probability that it completes the generation.
func (c *rankChain) step() (completed float64) {
	useless := c.useless
	if c.model.uncoded(c.sent) {
		useless = c.never
	}
	c.sent++
	for s, mass := range c.mass {
		lost := c.channel.Loss[s]
		for d := c.low; d <= c.high; d++ {
			arrives := mass[d] * (1 - lost)
			mass[d-1] += arrives * (1 - useless[d])
			mass[d] = mass[d]*lost + arrives*useless[d]
		}
		completed += mass[0]
		mass[0] = 0
	}
	c.low = max(c.low-1, 1)
	if len(c.mass) > 1 {
		c.moveChannel()
	}
	for c.low <= c.high && c.drop(c.low) {
		c.low++
	}
	for c.low <= c.high && c.drop(c.high) {
		c.high--
	}
	return completed
}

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

// drop empties the states that lack d if they are all negligible.
func (c *rankChain) drop(d int) bool {
	for _, mass := range c.mass {
		if mass[d] >= negligible {
			return false
		}
	}
	for _, mass := range c.mass {
		mass[d] = 0
	}
	return true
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
