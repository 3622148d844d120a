package proof

import (
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/pkg/wire"
)

const (
	// keptWindows is how many of a stream's windows of proofs are kept. A relay's proofs run
	// up to two windows ahead of what it stores, and its own sender up to two behind.
	keptWindows = 5
	// keptForParity covers the longest window of parity, whose proofs are sent again after it.
	keptForParity = 512
)

// book holds proofs by their generations.
type book struct {
	proofs map[uint32]*wire.Proof
	// reach is how far back from the latest generation proofs are kept. It is 0 if all are.
	reach uint32
	floor uint32 // No proof is kept of the generations below it.
}

func newBook(a *wire.Announce) book {
	b := book{proofs: map[uint32]*wire.Proof{}}
	if payload.Kind(a.Kind) == payload.Stream {
		b.reach = keptWindows*payload.LayoutOf(a.Params).Window() + keptForParity
	}
	return b
}

// add keeps p.
func (b *book) add(p *wire.Proof) {
	for g := max(p.First, b.floor); g < p.End(); g++ {
		b.proofs[g] = p
	}
	if b.reach == 0 || p.End() < b.floor || p.End()-b.floor < 2*b.reach {
		return
	}
	// Many are dropped at a time, so that the map is seldom walked.
	b.floor = p.End() - b.reach
	for g := range b.proofs {
		if g < b.floor {
			delete(b.proofs, g)
		}
	}
}
