package receiver

import (
	"encoding/binary"
	"slices"
)

// maxUnfinished bounds the generations whose rank is remembered. Beyond it,
// rank that has no room in memory is given up.
const maxUnfinished = 1 << 18

// borrow returns a decoder for g, taking one from another generation if need
// be, or nil if the sink is so far behind that g has to wait.
func (gs *generations) borrow(g uint32) *pooledDecoder {
	if decoder := gs.pool.get(gs.budget()); decoder != nil {
		return decoder
	}
	if gs.pool.inSink.Load() > 0 && len(gs.resident) <= 2*int(gs.t.announce.Interleave) {
		return nil
	}
	// What the sink cannot take yet gives way first, the furthest from it first.
	// Otherwise the generation that has waited longest for packets goes to disk.
	var idlest, furthest *unfinished
	for _, u := range gs.resident {
		if gs.storable(u.g) && (idlest == nil || u.usedAt < idlest.usedAt) {
			idlest = u
		} else if !gs.storable(u.g) && u.g > g && (furthest == nil || u.g > furthest.g) {
			furthest = u
		}
	}
	switch {
	case furthest != nil && gs.storable(g):
		return gs.discard(furthest)
	case idlest == nil || !gs.storable(g):
		return nil
	case len(gs.started) > maxUnfinished:
		return gs.discard(idlest)
	}
	gs.record = gs.record[:0]
	for index, packet := range idlest.decoder.Packets() {
		gs.record = append(binary.BigEndian.AppendUint32(gs.record, index), packet...)
	}
	if err := gs.t.sink.Spill(idlest.g, gs.record); err != nil {
		gs.err = err
		return nil
	}
	return gs.takeDecoder(idlest)
}

// unspill gives u's fresh decoder the packets that u has on disk.
func (gs *generations) unspill(u *unfinished) {
	if u.rank == 0 {
		return
	}
	size := 4 + gs.t.layout.PacketSize
	gs.record = slices.Grow(gs.record[:0], int(u.rank)*size)[:int(u.rank)*size]
	if err := gs.t.sink.Unspill(u.g, gs.record); err != nil {
		gs.err, u.rank = err, 0
		return
	}
	for packet := range slices.Chunk(gs.record, size) {
		u.decoder.Add(binary.BigEndian.Uint32(packet), packet[4:])
	}
	u.rank = uint16(u.decoder.Rank())
}
