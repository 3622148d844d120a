package receiver

import (
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/pkg/wire"
)

const (
	// minMemory is the least that the decoders of all transfers share. It is twice
	// what payload.Layout.MaxInterleave lets a sender have in flight.
	minMemory = 48 << 20
	// memoryPerTransfer is enough for a sender with default settings. The decoders
	// share this much for each transfer that may be open, if that exceeds minMemory.
	memoryPerTransfer = 5 << 20
)

// demand is the memory that a transfer cannot do without.
type demand struct {
	decoders  int
	footprint int // bytes for each decoder
}

// demandOf allows a decoder for each interleaved generation, and one for the sink to work on.
func demandOf(a *wire.Announce) demand {
	return demand{
		decoders:  int(a.Interleave) + 1,
		footprint: payload.LayoutOf(a.Params).Footprint(),
	}
}

func (d demand) bytes() int { return d.decoders * d.footprint }

// budget shares out the memory for decoders among the open transfers.
type budget struct {
	bytes int

	open     int // transfers that have a reservation
	reserved int // bytes that those transfers demand
}

func newBudget(maxTransfers int) *budget {
	return &budget{bytes: max(minMemory, maxTransfers*memoryPerTransfer)}
}

// affords reports whether there is memory for another transfer.
func (b *budget) affords(d demand) bool { return b.reserved+d.bytes() <= b.bytes }

// hasRoom reports whether another transfer is within the memory, and within so many places.
func (b *budget) hasRoom(d demand, places int) bool { return b.open < places && b.affords(d) }

func (b *budget) reserve(d demand) {
	b.open++
	b.reserved += d.bytes()
}

func (b *budget) release(d demand) {
	b.open--
	b.reserved -= d.bytes()
}

// decoders returns how many decoders a transfer may have: those that it has
// reserved, and an equal part of the memory that no transfer has.
func (b *budget) decoders(d demand) int {
	share := (b.bytes - b.reserved) / b.open
	return d.decoders + share/d.footprint
}
