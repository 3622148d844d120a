package receiver

import (
	"slices"
	"time"

	"github.com/rlncast/rlncast/internal/model/parity"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/pkg/wire"
)

// One way, nothing more of a generation comes once its block is over, at least not soon.
// What has arrived of it then goes to the sink's mender, as do parity generations.

const (
	// mendPoll is how often a transfer that depends on its mender looks at it.
	mendPoll = 5 * time.Millisecond
	// quietTurns is how many turns of a block pass without a packet before it counts as over.
	quietTurns = 8
	// minQuiet keeps a busy machine's pauses from ending a block.
	minQuiet = 50 * time.Millisecond
	// endgameDivisor lets a 64th of the payload arrive between two looks at whether there is enough.
	endgameDivisor = 64
)

// parityBlock holds the parity generations that are being sent, in the order of their first packets.
type parityBlock []parityGeneration

type parityGeneration struct {
	row     parity.Row
	k       int
	decoder *pooledDecoder // It is nil once the generation is with the mender.
}

// parity takes in a packet of a parity generation.
func (t *transfer) parity(now time.Time, p *wire.Parity) {
	row := parity.Row{Stripe: parity.Stripe{First: p.First, Members: int(p.Members)}, Number: int(p.Row)}
	params := &t.announce.Params
	if len(p.Payload) != params.PacketSize || int(p.K) > params.K || !t.parityLayout.Has(row) {
		t.shared.counts.Foreign++
		return
	}
	t.packets.Parity++
	t.lastPacketAt = now
	if t.firstDataAt.IsZero() {
		t.firstDataAt = now
	}

	last := t.parityLayout.Member(row.Stripe, row.Members-1)
	gs := t.decoding
	if gs.mender != nil && gs.storable(last) && gs.firstMissing() <= last {
		gs.addParity(row, p)
	}
}

// addParity gives a packet to its parity generation.
func (gs *generations) addParity(row parity.Row, p *wire.Parity) {
	i := slices.IndexFunc(gs.parity, func(pg parityGeneration) bool { return pg.row == row })
	if i < 0 {
		gs.handOverData(everyGeneration)
		gs.handOverParity(gs.interleave - 1)
		decoder := gs.pool.get(gs.allowance())
		if decoder == nil {
			return
		}
		decoder.Reset(row.Generation(), int(p.K))
		i = len(gs.parity)
		gs.parity = append(gs.parity, parityGeneration{row: row, k: int(p.K), decoder: decoder})
	}

	pg := &gs.parity[i]
	if pg.decoder != nil && pg.k == int(p.K) && pg.decoder.Add(p.Index, p.Payload) && pg.decoder.Rank() == pg.k {
		gs.handOverRow(pg)
	}
}

// handOverParity gives the mender all parity generations but the latest few.
func (gs *generations) handOverParity(keep int) {
	over := max(len(gs.parity)-keep, 0)
	for i := range over {
		gs.handOverRow(&gs.parity[i])
	}
	gs.parity = slices.Delete(gs.parity, 0, over)
}

func (gs *generations) handOverRow(pg *parityGeneration) {
	if pg.decoder != nil {
		gs.handOver(payload.PartID{Row: pg.row}, pg.k, pg.decoder)
		pg.decoder = nil
	}
}

// handOverData gives the mender the unfinished generations of data in memory that are over.
func (gs *generations) handOverData(over func(g uint32) bool) {
	for i := 0; gs.mender != nil && i < len(gs.resident); {
		p := gs.resident[i]
		if p.fullRank() || !gs.storable(p.g) || !over(p.g) {
			i++
			continue
		}
		gs.handedOver(p.g)
		gs.handOver(payload.PartID{Generation: p.g}, int(p.k), gs.takeDecoder(p))
		gs.remove(p)
	}
}

func everyGeneration(uint32) bool { return true }

// followBlock is shown each data packet that has not been overtaken, and hands over what that shows to be over.
func (gs *generations) followBlock(d *wire.Data) {
	gs.handOverParity(0)
	depth := uint32(gs.interleave)
	if d.Generation-gs.blockStart < depth {
		return // Nearly every packet takes this way.
	}
	gs.blockStart = d.Generation - d.Generation%depth

	// In a later pass the mender may have the rest of a generation, and should not wait for this part. In a first
	// one the block before stays if it can, since its packets may be late, and a stream's blocks may start anywhere.
	keepFrom := gs.blockStart
	if d.Deadline > 0 && gs.allowance() > workingBlocks*gs.interleave {
		keepFrom -= min(depth, keepFrom)
	}
	gs.handOverData(func(g uint32) bool { return g < keepFrom || d.Deadline == 0 && g >= gs.blockStart+depth })
}

// handOverAll gives the mender all that is in memory.
func (gs *generations) handOverAll() {
	gs.handOverParity(0)
	gs.handOverData(everyGeneration)
}

func (gs *generations) handOver(id payload.PartID, k int, decoder *pooledDecoder) {
	gs.pool.inSink.Add(1)
	if gs.mender == nil { // It has given up since the generation began.
		decoder.Release()
		return
	}
	gs.mender.Put(payload.Part{PartID: id, K: k, Packets: decoder})
}

// hearMender counts the generations that the mender has completed as received.
func (t *transfer) hearMender() {
	gs := t.decoding
	if gs.mender == nil {
		return
	}
	news := gs.mender.TakeNews()
	for _, g := range news.Mended {
		if gs.have.has(g) {
			continue
		}
		t.mended++
		if i, found := gs.search(g); found {
			news.Redundant += uint64(gs.pending[i].rank)
		}
		gs.resume([]payload.Range{{From: g, To: g + 1}}, g+1)
	}
	// A decoder that starts afresh takes packets for innovative that the mender has had.
	t.packets.Innovative -= min(news.Redundant, t.packets.Innovative)
}

// mending reports whether the mender may yet complete a generation from what it has been given.
func (gs *generations) mending() bool {
	// What the sink has not released yet may be about to give the mender work, so that is looked at first.
	return gs.mender != nil && (gs.pool.inSink.Load() > 0 || gs.mender.Busy())
}

// settleBlock hands over the last block once its packets have stopped. It returns when that will be.
func (t *transfer) settleBlock(now time.Time) (due time.Time) {
	gs := t.decoding
	if gs.mender == nil || len(gs.resident)+len(gs.parity) == 0 {
		return now.Add(maxSleep)
	}
	if t.hopeless() {
		gs.handOverParity(0) // The sender has moved on from this window.
	}
	turn := min(t.announce.Slot, maxTailSlot) * time.Duration(gs.interleave)
	due = t.lastPacketAt.Add(max(quietTurns*turn, minQuiet))
	if now.Before(due) && !t.announce.Closing && !t.mayHaveEnough() {
		return due
	}
	gs.handOverAll()
	t.settledAt = t.gathered()
	return now.Add(maxSleep)
}

// gathered returns how many packets have arrived that may be of use.
func (t *transfer) gathered() uint64 { return t.packets.Innovative + t.packets.Parity }

// mayHaveEnough reports whether the packets in memory may complete the payload. A block
// is much of a small payload, so its end is then not worth waiting for.
func (t *transfer) mayHaveEnough() bool {
	k := uint64(t.announce.Params.K)
	needed := uint64(t.parityLayout.Generations) * k
	step := max(needed/endgameDivisor, k)
	small := step < k*uint64(t.announce.Interleave)
	return t.parityLayout.Dealt() && small && t.gathered() >= max(needed, t.settledAt+step)
}

// parityPossible reports whether an announcement with valid parameters has no parity, or parity that it can have.
func parityPossible(a *wire.Announce) bool {
	if a.Parity == (wire.ParityLayout{}) {
		return true
	}
	layout := payload.ParityOf(a)
	counted := shapeOf(a).check(a) == nil && shapeOf(a).bounds().counted
	return a.OneWay && layout.Valid() && (counted || !layout.Dealt())
}
