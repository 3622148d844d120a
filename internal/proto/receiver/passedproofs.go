package receiver

import (
	"log/slog"

	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/proto/proof"
	"github.com/rlncast/rlncast/internal/text/term"
	"github.com/rlncast/rlncast/pkg/wire"
)

// A relay cannot sign, so it sends a signed transfer on in the plain form, where its generations are
// the sender's. This file holds how it gets their proofs, whatever form it is sent itself.

const (
	// maxProofsAsked is how many generations a relay looks through for missing proofs at a time.
	maxProofsAsked = 1024
	// proofsAhead is for how many generations beyond its packed data a relay asks,
	// so that their proofs are there before them. It is a few blocks.
	proofsAhead = 32
)

// needsPlainForm reports whether the receiver can take an offer only in the plain
// form. A stream is read once, so its sender cannot prove a second form.
func (r *Receiver) needsPlainForm(o offer) bool {
	isStream := payload.Kind(o.announce.Kind) == payload.Stream
	return r.cfg.Relay != nil && o.verifier != nil && isStream && !o.announce.OneWay
}

// startPassingProofs returns the notary of a relay's sender, or nil if the transfer goes on unsigned.
func (t *transfer) startPassingProofs() proof.Notary {
	a := &t.announce
	if t.verifier == nil {
		return nil
	}
	if a.Packed && a.OneWay {
		t.shared.log.Warn("passing a transfer on unsigned: the signature of a compressed one-way transfer cannot be passed on",
			slog.String("name", term.Clean(a.Name)))
		return nil
	}
	t.relaying.passed = proof.NewPassed(a)
	return t.relaying.passed
}

// lacksProof reports whether a proof has anything that the relay has yet to get for others. The relay may be nil.
func (rl *relaying) lacksProof(p *wire.Proof) bool {
	if rl == nil || rl.passed == nil || p.Packed {
		return false
	}
	for g := p.First; g < p.End(); g++ {
		if rl.passed.Find(g) == nil {
			return true
		}
	}
	return false
}

// toPassOn appends the plain generations whose proofs will not come unasked: a relay
// is sent the packed form, or has them from an earlier run or version.
func (t *transfer) toPassOn(spans []wire.Span) []wire.Span {
	rl := t.relaying
	if rl == nil || rl.passed == nil || rl.standing.Over || t.bounds.live {
		return spans
	}
	end := t.plainReach()
	for rl.provenBelow < end && rl.passed.Find(rl.provenBelow) != nil {
		rl.provenBelow++
	}
	for g := rl.provenBelow; g < min(end, rl.provenBelow+maxProofsAsked); g++ {
		if rl.passed.Find(g) == nil {
			spans = appendToSpans(spans, g)
		}
	}
	return spans
}

// plainReach returns the first plain generation of a file or tree that the relay is not about to pass on.
func (t *transfer) plainReach() uint32 {
	placement := payload.LayoutOf(t.announce.Params).Place(t.announce.Size)
	switch {
	case t.sinkEnded():
		return placement.Generations()
	case t.announce.Packed:
		return min(placement.Covering(int64(t.progress.Stored))+proofsAhead, placement.Generations())
	}
	return t.decoding.firstMissing()
}
