package receiver

import (
	"bytes"
	"slices"
	"time"

	"github.com/rlncast/rlncast/pkg/wire"
)

const (
	// maxEarlyBytes and maxEarlyTransfers bound what packets can take up before
	// anything is known of their transfers.
	maxEarlyBytes     = 8 << 20
	maxEarlyTransfers = 16
	// earlyPacketOverhead is about the memory that a kept packet takes beyond its payload.
	earlyPacketOverhead = 96
	// earlyTagSize is the memory that each tag of a kept proof takes.
	earlyTagSize = 34
	// recentProofs is how many kept proofs a new one is compared with. The copies of one come close together.
	recentProofs = 8
)

// earlyData keeps packets of transfers that have not been announced yet, so that
// a lost announcement costs no data. The zero value is ready to use.
type earlyData struct {
	transfers []*earlyTransfer
	bytes     int
}

type earlyTransfer struct {
	id         wire.TransferID
	heardAt    time.Time
	packets    []earlyPacket
	proofs     []wire.Proof
	bytes      int
	incomplete bool // Some of its packets found no room.
}

type earlyPacket struct {
	at          time.Time
	data        wire.Data
	socketDrops uint64 // the socket's total when the packet arrived
}

// keep copies a packet, if there is room for it.
func (e *earlyData) keep(now time.Time, id wire.TransferID, d *wire.Data, socketDrops uint64) {
	t := e.find(id)
	if t == nil {
		t = e.add(id)
	}
	t.heardAt = now
	e.bytes += t.keep(now, d, socketDrops, maxEarlyBytes-e.bytes)
}

// keep copies a packet if that takes no more than the given room, and returns the bytes that it took.
func (t *earlyTransfer) keep(now time.Time, d *wire.Data, socketDrops uint64, room int) int {
	cost := len(d.Payload) + earlyPacketOverhead
	if cost > room {
		t.incomplete = true
		return 0
	}

	p := earlyPacket{at: now, data: *d, socketDrops: socketDrops}
	p.data.Payload = bytes.Clone(d.Payload)
	t.packets = append(t.packets, p)
	t.bytes += cost
	return cost
}

// keepProof copies a proof, if there is room for it.
func (e *earlyData) keepProof(now time.Time, id wire.TransferID, p *wire.Proof) {
	t := e.find(id)
	if t == nil {
		t = e.add(id)
	}
	t.heardAt = now
	e.bytes += t.keepProof(p, maxEarlyBytes-e.bytes)
}

// keepProof is keep for a proof. Each is sent several times, and kept once.
func (t *earlyTransfer) keepProof(p *wire.Proof, room int) int {
	cost := len(p.Tags)*earlyTagSize + earlyPacketOverhead + len(p.Signature)
	recent := t.proofs[max(len(t.proofs)-recentProofs, 0):]
	if cost > room || slices.ContainsFunc(recent, func(kept wire.Proof) bool { return sameProof(&kept, p) }) {
		return 0
	}
	kept := *p
	kept.Tags = slices.Clone(p.Tags)
	t.proofs = append(t.proofs, kept)
	t.bytes += cost
	return cost
}

// sameProof compares all of two proofs, since a forged one may have the signature of a genuine one.
func sameProof(a, b *wire.Proof) bool {
	return a.Signature == b.Signature && a.Packed == b.Packed && a.First == b.First && slices.Equal(a.Tags, b.Tags)
}

// add enters a transfer, in place of the one that has been silent longest if there are too many.
func (e *earlyData) add(id wire.TransferID) *earlyTransfer {
	if len(e.transfers) == maxEarlyTransfers {
		oldest := slices.MinFunc(e.transfers, func(a, b *earlyTransfer) int { return a.heardAt.Compare(b.heardAt) })
		e.remove(oldest.id)
	}

	t := &earlyTransfer{id: id}
	e.transfers = append(e.transfers, t)
	return t
}

func (e *earlyData) find(id wire.TransferID) *earlyTransfer {
	for _, t := range e.transfers {
		if t.id == id {
			return t
		}
	}
	return nil
}

// hasData reports whether data packets of a transfer have been heard.
func (e *earlyData) hasData(id wire.TransferID) bool {
	t := e.find(id)
	return t != nil && (len(t.packets) > 0 || t.incomplete)
}

// take removes and returns what has been kept of a transfer, which may be nothing.
func (e *earlyData) take(id wire.TransferID) earlyTransfer {
	t := e.find(id)
	if t == nil {
		return earlyTransfer{}
	}
	e.remove(id)
	return *t
}

func (e *earlyData) remove(id wire.TransferID) {
	e.removeIf(func(t *earlyTransfer) bool { return t.id == id })
}

// expire drops transfers that were last heard before the given time.
func (e *earlyData) expire(before time.Time) {
	e.removeIf(func(t *earlyTransfer) bool { return t.heardAt.Before(before) })
}

func (e *earlyData) removeIf(match func(*earlyTransfer) bool) {
	e.transfers = slices.DeleteFunc(e.transfers, func(t *earlyTransfer) bool {
		gone := match(t)
		if gone {
			e.bytes -= t.bytes
		}
		return gone
	})
}
