package receiver

import (
	"context"
	"math"
	"testing"

	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/sys/failure"
	"github.com/rlncast/rlncast/pkg/wire"
)

func announceOneWay(id wire.TransferID) *wire.Announce {
	a := announceFile(id.String(), 1)
	a.OneWay = true
	return a
}

func closingOneWay(id wire.TransferID) *wire.Announce {
	a := announceOneWay(id)
	a.Closing = true
	a.Final = true
	a.Generations = 1
	return a
}

// fullRig has both of its places taken, and transfer 3 waiting with all its data.
func fullRig(t *testing.T) *rig {
	r := newRig(t, nil)
	for id := wire.TransferID(1); id <= 3; id++ {
		r.hear(id, announceOneWay(id))
	}
	r.hear(3, packet(0, 0))
	r.hear(3, packet(0, 1))
	equal(t, "sinks while it waits", len(r.sinks), 2)
	equal(t, "outcomes while it waits", len(r.outcomes), 0)
	return r
}

// overflow sends transfer 3 more than can be kept.
func overflow(r *rig) {
	for range 9 {
		r.hear(3, &wire.Data{K: 1, Payload: make([]byte, maxEarlyBytes/8)})
	}
}

func TestAOneWayTransferWaitsForAPlace(t *testing.T) {
	cases := map[string]func(*rig){
		"another ends":           func(r *rig) { r.sinks[0].progress = payload.Progress{Phase: payload.Failed, Err: errFlooded} },
		"another sender is done": func(r *rig) { r.hear(1, closingOneWay(1)) },
		"its own sender is done": func(r *rig) { r.hear(3, closingOneWay(3)) },
		"another is abandoned":   func(r *rig) { r.wait(abandonedAfter) },
	}
	for name, happen := range cases {
		t.Run(name, func(t *testing.T) {
			r := fullRig(t)
			happen(r)
			r.wait(0)
			equal(t, "sinks", len(r.sinks), 3)
			equalSlices(t, "data", r.sinks[2].stored[0], decoded(0))
			equal(t, "bytes still kept", r.waiting.bytes, 0)
		})
	}
}

func TestATransferThatWaitsInVainIsReported(t *testing.T) {
	t.Run("too large", func(t *testing.T) {
		r := fullRig(t)
		overflow(r)
		r.hear(3, closingOneWay(3))
		r.hear(3, closingOneWay(3))
		r.failsAs(t, "no place came free in time, and 2 transfers are open already; see MaxTransfers", failure.ErrRefused)
		equal(t, "outcomes", len(r.outcomes), 1)
	})
	t.Run("stopped", func(t *testing.T) {
		r := fullRig(t)
		r.Stop(r.now, context.Canceled)
		r.failsAs(t, "while it waited for a place", context.Canceled)
	})
	t.Run("opened too late", func(t *testing.T) {
		r := newRig(t, nil)
		for id := wire.TransferID(1); id <= 3; id++ {
			r.hear(id, announceOneWay(id))
		}
		overflow(r)
		r.sinks[0].progress = payload.Progress{Phase: payload.Failed, Err: errFlooded}
		r.wait(0)
		r.outcomes = nil
		r.hear(3, closingOneWay(3))
		r.wait(lateness)
		r.failsAs(t, "data was lost while it waited for a place (see MaxTransfers)", failure.ErrIncomplete)
	})
}

func TestABurstOfOneWayTransfersIsTakenInTurn(t *testing.T) {
	const transfers = 3 * admitBurst
	r := newRig(t, nil)
	for id := range wire.TransferID(transfers) {
		for _, m := range []wire.Message{announceOneWay(id), packet(0, 0), packet(0, 1), closingOneWay(id)} {
			r.hear(id, m)
		}
	}
	for range 100 * transfers {
		for _, sink := range r.sinks {
			sink.progress.Phase = payload.Verified
		}
		r.wait(admitGap)
	}

	equal(t, "outcomes", len(r.outcomes), transfers)
	for i, o := range r.outcomes {
		equal(t, "error", o.Err, nil)
		equalSlices(t, "data", r.sinks[i].stored[0], decoded(0))
	}
}

func TestTheWaitingRoomIsBounded(t *testing.T) {
	r := newRig(t, nil)
	large := &wire.Data{K: 1, Payload: make([]byte, 1<<17)}
	for id := range wire.TransferID(2 * maxWaiting) {
		r.hear(id, announceOneWay(id))
		r.hear(id, large)
	}
	equal(t, "transfers", len(r.waiting.byID), maxWaiting)
	if r.waiting.bytes > maxWaitingBytes {
		t.Errorf("%d bytes are kept", r.waiting.bytes)
	}
	r.failsAs(t, "see MaxTransfers", failure.ErrRefused)
}

func TestABatchIsPendingWhileItMayStillArrive(t *testing.T) {
	r := newRig(t, nil)
	a := announceOneWay(1)
	a.Batch = wire.Batch{Feed: 9, First: 40, Files: 2}
	r.hear(1, a)
	equal(t, "open", r.Pending(r.now, 9), 40)
	equal(t, "another feed", r.Pending(r.now, 8), math.MaxUint64)
	r.wait(abandonedAfter)
	equal(t, "cut off", r.Pending(r.now, 9), math.MaxUint64)
}
