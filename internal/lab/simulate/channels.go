package simulate

import (
	"encoding/binary"
	"math/rand/v2"

	"github.com/rlncast/rlncast/pkg/netem"
)

// channels gives any generation's erasures at any receiver, in any order.
type channels struct {
	seed        uint64
	interleave  int
	generations int
	receivers   []receiver
}

// receiver is the channel to one receiver: a model, or else a trace.
type receiver struct {
	loss netem.Loss
	// skip is how many packets of other generations a model passes over between two of one generation.
	skip int

	trace []bool // nil for a model
	// follows is true if an earlier receiver has the same trace.
	follows bool
}

func newChannels(c Config) *channels {
	withLoss := map[netem.Loss][]int{}
	for i, loss := range c.Losses {
		withLoss[loss] = append(withLoss[loss], i)
	}

	receivers := make([]receiver, len(c.Losses))
	for loss, indexes := range withLoss {
		r := receiver{loss: loss, trace: loss.Trace()}
		// Interleaving makes a difference only to a model that has several states.
		if chain, _ := loss.Chain(); len(chain.Loss) > 1 {
			r.skip = c.Interleave - 1
		}
		for nth, i := range indexes {
			r.follows = nth > 0
			receivers[i] = r
		}
	}
	return &channels{seed: c.Code.Seed, interleave: c.Interleave, generations: c.Generations, receivers: receivers}
}

// erase sets lost[i] to whether a receiver loses the generation's packet i.
func (c *channels) erase(lost []bool, generation uint32, receiver int) {
	r := &c.receivers[receiver]
	if r.trace != nil {
		r.replay(lost, c.start(generation, receiver), c.interleave)
		return
	}

	// Each generation gets a fresh channel, so that generations are independent draws.
	// Channels of different seeds are independent, so only the base needs scrambling.
	base := rand.NewPCG(c.seed, lossStream).Uint64()
	channel := r.loss.Channel(base + uint64(generation)<<32 + uint64(receiver))
	for i := range lost {
		lost[i] = channel.Drop()
		for range r.skip {
			channel.Drop()
		}
	}
}

// start returns the packet of a receiver's trace at which a generation starts.
//
// Generations that followed each other along the trace would meet only some of its starting
// points, whenever their length shares a factor with the trace's. So each generation has an
// equal stretch of the trace to start in. With as many generations as packets, or more,
// every packet is a start. Traces of one length stay in step, as they may have been recorded together.
func (c *channels) start(generation uint32, receiver int) int {
	r := &c.receivers[receiver]
	packets := uint64(len(r.trace))
	generations := uint64(c.generations)
	draw := func(stream int) uint64 {
		var key [32]byte
		binary.LittleEndian.PutUint64(key[:], c.seed)
		binary.LittleEndian.PutUint64(key[8:], uint64(generation)<<32+uint64(stream))
		return rand.New(rand.NewChaCha8(key)).Uint64N(packets)
	}

	switch {
	case r.follows:
		// Receivers that share a trace must not lose the same packets, as a fixed distance could make them.
		return int(draw(receiver))
	case generations < packets:
		// Evenly spaced starts could fall in step with a loss that is periodic.
		return int((uint64(generation)*packets + draw(0)) / generations)
	}
	return int(uint64(generation) * packets / generations)
}

// replay gives a generation every depth-th packet of the trace, as so many generations take turns on the wire.
func (r *receiver) replay(lost []bool, start, depth int) {
	for i := range lost {
		lost[i] = r.trace[(start+i*depth)%len(r.trace)]
	}
}
