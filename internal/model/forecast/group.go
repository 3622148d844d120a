package forecast

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/rlncast/rlncast/internal/text/format"
	"github.com/rlncast/rlncast/pkg/codec"
)

const (
	// minSamples gives a rough variance even for a group so large that one sample uses up the
	// effort. The slowest of so many receivers varies little.
	minSamples = 4
	// samplesPerEffort stops a small scenario early, when more samples would add nothing.
	samplesPerEffort = 1.0 / 1000

	// negligible is the chance of a dependent packet below which none is drawn.
	negligible = 1e-9
	// reedSolomonPackets is how many different packets that code has.
	reedSolomonPackets = 256
)

// group follows the rank that each receiver has of each generation in a block.
type group struct {
	code      codec.Code
	receivers []receiver
	worstLoss float64
	// independent says that no receiver's loss comes in bursts.
	independent bool
	// dependence[d] is the chance that a coded packet is of no use at deficit d. It is 0 beyond its end.
	dependence []float64

	random *rand.Rand
	draws  Effort
}

type receiver struct {
	channel *channel
	holds   []holding // one for each generation of the block
}

// holding is what a receiver has of a generation.
type holding struct {
	deficit int
	// has marks the packets that have come. Only Reed-Solomon sends one twice.
	has [reedSolomonPackets]bool
}

// transmission is a run of one generation's packets.
type transmission struct {
	k            int
	first, count int
}

func newGroup(s Scenario) (*group, error) {
	g := &group{code: s.Params.Code, independent: true, random: rand.New(rand.NewPCG(1, 1))}
	var channels []*channel
	for _, loss := range s.Losses {
		known := slices.IndexFunc(channels, func(c *channel) bool { return c.loss == loss })
		if known < 0 {
			known = len(channels)
			channels = append(channels, newChannel(loss))
		} else if channels[known].mean == 0 {
			continue // Receivers that lose nothing get the same packets, and so count as one.
		}

		c := channels[known]
		g.receivers = append(g.receivers, receiver{channel: c})
		g.worstLoss = max(g.worstLoss, c.mean)
		g.independent = g.independent && c.independent()
	}
	if g.worstLoss > maxLoss {
		return nil, fmt.Errorf("a receiver loses %s of the packets: a transfer can be predicted up to %s",
			format.Percent(g.worstLoss), format.Percent(maxLoss))
	}

	if g.code != codec.ReedSolomon {
		for chance := 1.0; chance > negligible; chance /= float64(s.Params.Field) {
			g.dependence = append(g.dependence, chance)
		}
	}
	return g, nil
}

// sample returns the outcomes of as many of a part's blocks as the effort allows.
func (g *group) sample(p part, effort Effort) []outcome {
	maxSamples := int(math.Ceil(float64(effort) * samplesPerEffort))
	g.draws = 0
	var samples []outcome
	for len(samples) < minSamples || g.draws < effort && len(samples) < maxSamples {
		samples = append(samples, g.deliver(p))
	}
	return samples
}

// deliver sends one block, and repairs it until every receiver has it.
func (g *group) deliver(p part) outcome {
	block := make([]transmission, len(p.block))
	for i, k := range p.block {
		block[i] = transmission{k: k, count: p.firstPackets(k, g.worstLoss)}
	}
	for i := range g.receivers {
		r := &g.receivers[i]
		r.holds = r.holds[:0]
		for _, k := range p.block {
			r.holds = append(r.holds, holding{deficit: k})
		}
	}

	result := outcome{packets: g.transmit(block)}
	for {
		for i := range block {
			block[i].first += block[i].count
			block[i].count = g.repair(i, p)
		}
		packets := g.transmit(block)
		if packets == 0 {
			return result
		}
		result.packets += packets
		result.rounds++
	}
}

// repair returns how many packets the neediest receiver's request for a generation brings.
func (g *group) repair(generation int, p part) int {
	packets := 0
	for _, r := range g.receivers {
		deficit := r.holds[generation].deficit
		if deficit == 0 {
			continue
		}
		packets = max(packets, repairPackets(deficit, r.channel.mean, p.last))
		if p.toppedUp {
			packets = max(packets, toppedUpPackets(deficit, g.worstLoss))
		}
	}
	return packets
}

// transmit sends a packet of each generation in turn, and returns how many that were in all.
func (g *group) transmit(block []transmission) int {
	packets := 0
	longest := 0
	for _, t := range block {
		packets += t.count
		longest = max(longest, t.count)
	}

	for _, r := range g.receivers {
		if !r.lacksAny() {
			continue
		}
		g.draws += Effort(packets)
		r.channel.restart(g.random)
		for turn := range longest {
			for i, t := range block {
				if turn < t.count && !r.channel.drop(g.random) {
					g.receive(&r.holds[i], t.first+turn, t.k)
				}
			}
		}
	}
	return packets
}

func (r receiver) lacksAny() bool {
	for i := range r.holds {
		if r.holds[i].deficit > 0 {
			return true
		}
	}
	return false
}

// receive lowers the deficit if the packet with that index is innovative.
func (g *group) receive(h *holding, index, k int) {
	innovative := true
	switch {
	case h.deficit == 0:
		return
	case g.code == codec.ReedSolomon:
		innovative = !h.has[index%reedSolomonPackets]
		h.has[index%reedSolomonPackets] = true
	case g.code == codec.Systematic && index < k:
	case h.deficit < len(g.dependence):
		innovative = g.random.Float64() >= g.dependence[h.deficit]
	}
	if innovative {
		h.deficit--
	}
}
