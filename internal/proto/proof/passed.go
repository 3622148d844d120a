package proof

import (
	"slices"
	"sync"

	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/pkg/wire"
)

// Passed is the Notary of a relay, which has no key and repeats what it has been
// sent. That is of use only in the plain form, where the relay's generations are
// the sender's. Any goroutine may call it.
type Passed struct {
	mu        sync.Mutex
	signature wire.Signature
	book      book
}

// NewPassed returns the Notary for the transfer of a verified announcement.
func NewPassed(a *wire.Announce) *Passed { return &Passed{signature: a.Signature, book: newBook(a)} }

// Announced keeps the signature of the end, if a verified announcement has one.
func (p *Passed) Announced(a *wire.Announce) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if a.Final {
		p.signature = a.Signature
	}
}

// Add keeps a copy of a verified proof.
func (p *Passed) Add(proof *wire.Proof) {
	kept := *proof
	kept.Tags = slices.Clone(proof.Tags)
	p.mu.Lock()
	defer p.mu.Unlock()
	p.book.add(&kept)
}

// Sign implements Notary.
func (p *Passed) Sign(a *wire.Announce) {
	p.mu.Lock()
	defer p.mu.Unlock()
	a.Signature = p.signature
}

// Prover implements Notary.
func (p *Passed) Prover(wire.TransferID, bool, payload.Source) Prover { return p }

// Find implements Prover.
func (p *Passed) Find(g uint32) *wire.Proof {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.book.proofs[g]
}

// Work implements Prover. A relay can only wait for a proof.
func (*Passed) Work(payload.Range) (busy bool) { return false }
