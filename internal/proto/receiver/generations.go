package receiver

import (
	"cmp"
	"math"
	"slices"

	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/proto/proof"
	"github.com/rlncast/rlncast/pkg/wire"
)

// effect is what a packet did to its generation.
type effect uint8

const (
	dependent  effect = iota // It was not innovative.
	innovative               // It raised the rank.
	completing               // It gave the generation full rank.
	surplus                  // The generation had full rank already.
	overrun                  // It was dropped, since there was no memory for it.
)

// generationSink is the part of a payload.Sink that decoding uses.
type generationSink interface {
	scratchSpace
	Put(g uint32, gen payload.Generation)
}

// pending is a generation that has had a packet, and is not with the sink yet.
// It is resident while it has a decoder, and otherwise spilled to disk. It is
// parked if it has full rank, and waits only for its proof or for the sink to take it.
type pending struct {
	g       uint32
	k       uint16
	rank    uint16
	decoder *pooledDecoder
	usedAt  uint64 // the value of generations.clock at its latest packet
}

func (p *pending) fullRank() bool { return p.rank == p.k }

// generations follows the rank of every generation of one transfer, within a
// budget of decoders, and hands those of full rank to the sink.
type generations struct {
	interleave int
	lookahead  uint32 // as in bounds
	demand     demand
	budget     *budget
	spiller    *spiller
	pool       *decoderPool

	// sink is not used, and may be nil, until setProgress says that it is receiving.
	sink      generationSink
	sinkLimit uint32 // The sink takes the generations below this one now.
	sinkDone  bool   // The sink will never take another generation.

	// sinkBase is added to a generation's number for the sink, which has had the numbers below it from earlier routes.
	sinkBase uint32
	putBelow uint32 // No generation from this one on has been given to the sink.
	// ledger is nil unless signatures are checked. It counts generations as the sink does.
	ledger *proof.Ledger

	// mender is nil unless the sink has one. handedOver is told of each generation of data that it is given.
	mender     payload.Mender
	handedOver func(g uint32)
	parity     parityBlock
	blockStart uint32 // The latest data belonged to the block that starts with this generation.

	have     genSet     // generations of full rank, whether parked or with the sink
	pending  []*pending // in the order of their numbers
	resident []*pending // in the order in which they got their decoders
	spare    freeList[pending]
	parked   int
	reached  uint32 // 1 + the highest generation that got a packet
	clock    uint64 // It ticks with each packet, to find the least recently used generation.

	// noScratch says that rank has been given up for want of scratch space. The owner clears it.
	noScratch error
	// err is a failure of the scratch space, which ends the transfer.
	err error
}

// newGenerations is for a transfer whose demand has been reserved in the budget.
func newGenerations(a *wire.Announce, lookahead uint32, b *budget, s *spiller) *generations {
	return &generations{
		interleave: int(a.Interleave),
		lookahead:  lookahead,
		demand:     demandOf(a),
		budget:     b,
		spiller:    s,
		pool:       &decoderPool{params: a.Params},
	}
}

// setProgress notes which generations the sink takes.
func (gs *generations) setProgress(p payload.Progress) {
	gs.sinkDone = p.Phase >= payload.Verified
	gs.sinkLimit = 0
	gs.mender = p.Mender
	if p.Phase == payload.Receiving {
		gs.sinkLimit = gs.ownLimit(p.Limit)
	}
}

// ownLimit returns a sink's limit in the numbers of the present route.
func (gs *generations) ownLimit(limit uint32) uint32 {
	if limit == math.MaxUint32 {
		return limit
	}
	return limit - min(limit, gs.sinkBase)
}

// storable reports whether the sink takes g now.
func (gs *generations) storable(g uint32) bool { return g < gs.sinkLimit }

// firstMissing returns the first generation that lacks full rank.
func (gs *generations) firstMissing() uint32 { return gs.have.nextAbsent(0) }

// search returns where g is, or belongs, among the pending generations.
func (gs *generations) search(g uint32) (i int, found bool) {
	return slices.BinarySearchFunc(gs.pending, g, func(p *pending, g uint32) int { return cmp.Compare(p.g, g) })
}

// add gives a packet to its generation.
func (gs *generations) add(d *wire.Data) effect {
	if gs.have.has(d.Generation) || gs.sinkDone {
		return surplus
	}
	p := gs.load(d.Generation, d.K)
	if p == nil {
		return overrun
	}
	gs.clock++
	p.usedAt = gs.clock

	if p.k != d.K || !p.decoder.Add(d.Index, d.Payload) {
		return dependent
	}
	p.rank++
	if p.rank < p.k {
		return innovative
	}

	gs.have.add(p.g)
	if gs.storable(p.g) && gs.proven(p.g) {
		gs.deliver(p)
	} else {
		gs.parked++
	}
	return completing
}

// load makes generation g, of k packets, resident. It returns nil if there is no decoder to be had.
func (gs *generations) load(g uint32, k uint16) *pending {
	var p *pending
	if i, found := gs.search(g); found {
		p = gs.pending[i]
		if p.decoder != nil {
			return p
		}
	}

	if g-gs.firstMissing() >= gs.lookahead {
		return nil
	}
	if tag, known := gs.tag(g); known {
		k = uint16(tag.Packets) // A packet that says otherwise is forged.
	}
	decoder := gs.borrow(g)
	if decoder == nil {
		return nil
	}

	if p == nil {
		p = gs.insert(g, k)
	}
	decoder.Reset(g, int(p.k))
	p.decoder = decoder
	gs.resident = append(gs.resident, p)
	if p.rank > 0 {
		gs.unspill(p)
	}
	return p
}

// insert makes g pending, with no rank and no decoder.
func (gs *generations) insert(g uint32, k uint16) *pending {
	p := gs.spare.get()
	*p = pending{g: g, k: k}

	i, _ := gs.search(g)
	gs.pending = slices.Insert(gs.pending, i, p)
	gs.reached = max(gs.reached, g+1)
	return p
}

// remove forgets p, which has no decoder.
func (gs *generations) remove(p *pending) {
	i, _ := gs.search(p.g)
	gs.pending = slices.Delete(gs.pending, i, i+1)
	gs.spare.put(p)
}

// takeDecoder separates p from its decoder.
func (gs *generations) takeDecoder(p *pending) *pooledDecoder {
	i := slices.Index(gs.resident, p)
	gs.resident = slices.Delete(gs.resident, i, i+1)

	decoder := p.decoder
	p.decoder = nil
	return decoder
}

// discard gives up the rank of p, which is resident, and returns its decoder.
func (gs *generations) discard(p *pending) *pooledDecoder {
	if p.fullRank() {
		gs.parked--
		gs.have.remove(p.g)
	}
	decoder := gs.takeDecoder(p)
	gs.remove(p)
	return decoder
}

// deliver hands p, which has full rank, to the sink.
func (gs *generations) deliver(p *pending) {
	gs.pool.inSink.Add(1)
	gs.putBelow = max(gs.putBelow, p.g+1)
	gs.sink.Put(gs.sinkBase+p.g, gs.takeDecoder(p))
	gs.remove(p)
}

// deliverParked hands over the parked generations that the sink now takes.
func (gs *generations) deliverParked() {
	i := 0
	for gs.parked > 0 && i < len(gs.pending) && gs.storable(gs.pending[i].g) {
		if p := gs.pending[i]; p.fullRank() && gs.proven(p.g) {
			gs.parked--
			gs.deliver(p) // The next generation moves up to position i.
		} else {
			i++
		}
	}
}

// resume counts what the sink kept from an earlier run as received, up to total generations.
func (gs *generations) resume(held []payload.Range, total uint32) {
	for _, r := range held {
		for g := r.From; g < min(r.To, total); g++ {
			if i, found := gs.search(g); found {
				gs.pool.put(gs.discard(gs.pending[i]))
			}
			gs.have.add(g)
		}
	}
}

// needs appends what is missing of total generations, as far as limit entries go.
// The list says nothing of generations from the horizon on.
func (gs *generations) needs(list []wire.Need, limit int, total uint32) (_ []wire.Need, horizon uint32) {
	ahead := gs.pending
	g := gs.firstMissing()
	for g < total && len(list) < limit {
		for len(ahead) > 0 && ahead[0].g < g {
			ahead = ahead[1:]
		}

		// A need is either one generation that has some rank, or a run that has none.
		gapEnd := min(gs.have.nextPresent(g), total)
		need := wire.Need{From: g, Count: gapEnd - g}
		if len(ahead) > 0 {
			if next := ahead[0]; next.g == g {
				need.Count = 1
				need.Deficit = next.k - next.rank
			} else {
				need.Count = min(need.Count, next.g-g)
			}
		}

		list = append(list, need)
		g = gs.have.nextAbsent(g + need.Count)
	}
	return list, g
}
