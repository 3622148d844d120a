package receiver

import (
	"math"
	"testing"

	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/pkg/wire"
)

// decodingWith returns generations that have so many decoders, at least 2, and their sink.
func decodingWith(decoders int) (*generations, *fakeSink) {
	a := announceFile("a", 10)
	b := &budget{bytes: decoders * demandOf(a).footprint}
	b.reserve(demandOf(a))

	sink := newFakeSink()
	gs := newGenerations(a, math.MaxUint32, b, new(spiller))
	gs.sink = sink
	gs.setProgress(sink.progress)
	return gs, sink
}

// addFirst gives each generation its first packet.
func addFirst(gs *generations, list ...uint32) {
	for _, g := range list {
		gs.add(packet(g, 0))
	}
}

// addBoth gives each generation full rank.
func addBoth(gs *generations, list ...uint32) {
	for _, g := range list {
		gs.add(packet(g, 0))
		gs.add(packet(g, 1))
	}
}

func TestEffectsOfPackets(t *testing.T) {
	gs, sink := decodingWith(2)
	var effects []effect
	for _, index := range []uint32{0, 0, 1, 2} {
		effects = append(effects, gs.add(packet(3, index)))
	}
	equalSlices(t, "effects", effects, []effect{innovative, dependent, completing, surplus})
	equalSlices(t, "bytes", sink.stored[3], decoded(3))
}

func TestGenerationsWaitForTheSink(t *testing.T) {
	gs, sink := decodingWith(4)
	gs.setProgress(payload.Progress{Phase: payload.Preparing})
	addBoth(gs, 0, 1, 2)
	equal(t, "stored while the sink prepares", len(sink.stored), 0)
	equal(t, "half full", gs.halfFull(), true)

	gs.setProgress(payload.Progress{Phase: payload.Receiving, Limit: 2})
	gs.resume([]payload.Range{{From: 0, To: 1}, {From: 9, To: 99}}, 10)
	gs.deliverParked()
	equal(t, "stored below the limit, and not held", len(sink.stored), 1)
	equalSlices(t, "bytes", sink.stored[1], decoded(1))
	equal(t, "generations of full rank", gs.have.count, 4)
}

func TestNeedsListWhatIsMissing(t *testing.T) {
	gs, _ := decodingWith(4)
	addBoth(gs, 0, 5)
	addFirst(gs, 3)
	want := []wire.Need{{From: 1, Count: 2}, {From: 3, Count: 1, Deficit: 1}, {From: 4, Count: 1}, {From: 6, Count: 4}}

	needs, horizon := gs.needs(nil, maxNeeds, 10)
	equalSlices(t, "all needs", needs, want)
	equal(t, "their horizon", horizon, 10)

	needs, horizon = gs.needs(nil, 3, 10)
	equalSlices(t, "three needs", needs, want[:3])
	equal(t, "their horizon", horizon, 6)
}

func TestDecodingStopsAtTheLookahead(t *testing.T) {
	gs, _ := decodingWith(4)
	gs.lookahead = 2
	equal(t, "beyond the lookahead", gs.add(packet(2, 0)), overrun)
	addBoth(gs, 0)
	equal(t, "within the lookahead", gs.add(packet(2, 0)), innovative)
}

func TestTheLeastRecentGenerationGoesToDiskAndBack(t *testing.T) {
	gs, sink := decodingWith(2)
	addFirst(gs, 1, 2, 1, 3)
	equal(t, "generations on disk", len(sink.spilled), 1)
	equal(t, "length of the record", len(sink.spilled[2]), indexSize+testPacketSize)

	equal(t, "its second packet", gs.add(packet(2, 1)), completing)
	equalSlices(t, "bytes", sink.stored[2], decoded(2))
}

func TestWhatTheSinkCannotTakeGivesWayFirst(t *testing.T) {
	gs, sink := decodingWith(2)
	gs.setProgress(payload.Progress{Phase: payload.Receiving, Limit: 1})
	addBoth(gs, 4, 5)
	equal(t, "another that the sink cannot take", gs.add(packet(3, 0)), overrun)

	equal(t, "one that the sink takes", gs.add(packet(0, 0)), innovative)
	equalSlices(t, "4 and 5 have full rank", []bool{gs.have.has(4), gs.have.has(5)}, []bool{true, false})
	equal(t, "generations on disk", len(sink.spilled), 0)
}

func TestWithoutScratchSpaceTheNearestKeepTheirRank(t *testing.T) {
	gs, sink := decodingWith(3)
	sink.spillErr = payload.ErrNoScratch
	addFirst(gs, 0, 1, 2, 3)

	equal(t, "warning", gs.noScratch, payload.ErrNoScratch)
	equal(t, "error", gs.err, nil)
	equal(t, "the nearest", gs.add(packet(0, 1)), completing)
	equal(t, "the one given up", gs.add(packet(1, 1)), innovative)
}

func TestASlowSinkUsesUpTheRoom(t *testing.T) {
	gs, sink := decodingWith(3)
	sink.stalled = true
	equal(t, "room at first", gs.room(), 2)

	addBoth(gs, 0, 1)
	addFirst(gs, 2)
	equal(t, "room behind a stalled sink", gs.room(), 0)
	equal(t, "a further generation", gs.add(packet(3, 0)), overrun)
}

func TestANewTransferGetsItsShareOfDecoders(t *testing.T) {
	for _, phase := range []payload.Phase{payload.Receiving, payload.Preparing} {
		gs, sink := decodingWith(6)
		gs.setProgress(payload.Progress{Phase: phase, Limit: math.MaxUint32})
		addFirst(gs, 0, 1, 2, 3, 4, 5)

		gs.budget.reserve(gs.demand)
		gs.shrink()
		equal(t, "decoders", gs.pool.made, 3)
		equal(t, "rank went to disk", len(sink.spilled) == 3, phase == payload.Receiving)
	}
}
