package receiver

import (
	"cmp"
	"errors"
	"slices"

	"github.com/rlncast/rlncast/internal/proto/payload"
)

const (
	// maxPending bounds the generations whose rank is remembered. Beyond it,
	// rank that has no room in memory is given up.
	maxPending = 1 << 18

	// workingBlocks is how many blocks of interleaved generations are never evicted
	// just because the sink is slow: they are likely to get packets again at once.
	workingBlocks = 2

	// The sink may fall behind by two thirds of a transfer's decoders before the
	// sender is asked to wait. The rest are for generations that lack packets.
	backlogNumerator   = 2
	backlogDenominator = 3
)

// allowance returns how many decoders the transfer may have now.
func (gs *generations) allowance() int { return gs.budget.decoders(gs.demand) }

// room returns how many more generations the sink can fall behind by.
func (gs *generations) room() uint32 {
	maxBacklog := gs.allowance() * backlogNumerator / backlogDenominator
	backlog := int(gs.pool.inSink.Load())
	return uint32(max(maxBacklog-backlog, 0))
}

// halfFull reports whether resident generations have half of the transfer's decoders.
func (gs *generations) halfFull() bool { return 2*len(gs.resident) >= gs.allowance() }

// borrow returns a decoder for g, taking one from another generation if need
// be, or nil if the sink is so far behind that g has to wait.
func (gs *generations) borrow(g uint32) *pooledDecoder {
	if decoder := gs.pool.get(gs.allowance()); decoder != nil {
		return decoder
	}

	sinkIsBehind := gs.pool.inSink.Load() > 0
	if sinkIsBehind && len(gs.resident) <= workingBlocks*gs.interleave {
		return nil
	}
	return gs.evict(g)
}

// shrink gives up the decoders that a newer transfer has a right to.
func (gs *generations) shrink() {
	for gs.pool.trim(gs.allowance()) {
		var decoder *pooledDecoder
		if first := gs.firstMissing(); gs.storable(first) {
			decoder = gs.evict(first)
		} else if n := len(gs.resident); n > 0 {
			// The sink takes none of the resident generations, so none can go to disk.
			decoder = gs.discard(gs.resident[n-1])
		}

		if decoder == nil {
			return
		}
		gs.pool.put(decoder)
	}
}

// evict takes the decoder of a generation that matters less than g, if one does.
func (gs *generations) evict(g uint32) *pooledDecoder {
	if !gs.storable(g) {
		return nil
	}

	// What the sink cannot take yet, or has no proof of, gives way first, the furthest from it first.
	// Otherwise the least recently used generation goes to disk.
	var furthest, leastRecent *pending
	for _, p := range gs.resident {
		if gs.storable(p.g) && !p.fullRank() {
			if leastRecent == nil || p.usedAt < leastRecent.usedAt {
				leastRecent = p
			}
		} else if furthest == nil || p.g > furthest.g {
			furthest = p
		}
	}

	switch {
	case furthest != nil:
		return gs.discard(furthest)
	case leastRecent == nil:
		return nil
	case gs.mender != nil:
		// Parity could not count what is spilled. The decoder comes back once the mender has taken its packets.
		gs.handOverData(func(g uint32) bool { return g == leastRecent.g })
		return nil
	case len(gs.pending) > maxPending:
		return gs.discard(leastRecent)
	}
	return gs.spill(leastRecent)
}

// spill moves p to disk and returns its decoder. Without scratch space it gives
// up some generation's rank instead. It returns nil if the disk fails.
func (gs *generations) spill(p *pending) *pooledDecoder {
	err := gs.spiller.save(gs.sink, p, gs.pool.params.PacketSize)
	switch {
	case errors.Is(err, payload.ErrNoScratch):
		gs.noScratch = err
		return gs.discard(gs.dispensable())
	case err != nil:
		gs.err = err
		return nil
	}
	return gs.takeDecoder(p)
}

// dispensable returns the generation to give up when none can go to disk: the
// furthest, but for those that the sender is working on. The nearest then keep
// their rank until they are finished, where taking turns would finish none.
func (gs *generations) dispensable() *pending {
	older := gs.resident[:max(len(gs.resident)-gs.interleave, 1)]
	return slices.MaxFunc(older, func(a, b *pending) int { return cmp.Compare(a.g, b.g) })
}

// unspill gives p's empty decoder the packets that p has on disk.
func (gs *generations) unspill(p *pending) {
	if err := gs.spiller.restore(gs.sink, p, gs.pool.params.PacketSize); err != nil {
		gs.err = err
	}
	p.rank = uint16(p.decoder.Rank())
}
