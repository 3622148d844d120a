package proof

import (
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/pkg/wire"
)

// Notary supplies a sender with signatures. A Signer makes them, and a relay's Passed repeats them.
type Notary interface {
	// Sign fills in the signature of an announcement whose other fields are set.
	Sign(a *wire.Announce)
	// Prover returns the proofs of one route in one form, whose generations come from source.
	Prover(route wire.TransferID, packed bool, source payload.Source) Prover
}

// Prover supplies the proofs of one numbering of generations. One goroutine calls it.
type Prover interface {
	// Find returns a proof that covers generation g, or nil. Nobody changes it.
	Find(g uint32) *wire.Proof
	// Work hashes one generation towards a proof of the start of a range, which has none.
	// It reports false if it has to wait, and its owner is then woken when there is news.
	Work(payload.Range) (busy bool)
}
