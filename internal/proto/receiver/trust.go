package receiver

import (
	"errors"
	"time"

	"github.com/rlncast/rlncast/internal/proto/proof"
	"github.com/rlncast/rlncast/pkg/wire"
)

// This file holds how a receiver judges the announcements of a signed transfer.

// maxOvertaken is how much older than the latest announcement one may be, and still count as
// delayed on its way. A busy sender's next one then comes before a hopeless transfer is given up.
const maxOvertaken = 100 * time.Millisecond

// checkSignature gives an offer its verifier if its signatures are to be checked. It
// returns why the receiver does not trust the offer, or "".
func (r *Receiver) checkSignature(o *offer) (distrust string) {
	labels := r.cfg.Labels
	a := o.announce
	if !r.shared.trusting {
		if r.cfg.Relay != nil {
			// A relay passes on nothing forged, whoever the signer is. What has no valid signature goes on unsigned.
			o.verifier, _ = proof.Verify(o.id, a)
		}
		return ""
	}
	if a.Signature.Present() && !r.cfg.Trust.Names(a) {
		return labels.Sprintf("does not trust the signer %s: that key is not in its {Trust}", proof.Fingerprint(a.Signature.Signer[:]))
	}
	var err error
	o.verifier, err = proof.Verify(o.id, a)
	switch {
	case errors.Is(err, proof.ErrUnsigned):
		return labels.Sprintf("takes only signed transfers: give the sender {Signer}")
	case err != nil:
		return "finds the signature forged or damaged"
	}
	return ""
}

// reconsiderUntrusted lifts the refusal of a transfer that turns out to be signed after
// all. A forger could otherwise shut a transfer out by announcing it first.
func (r *Receiver) reconsiderUntrusted(o offer) {
	if d := r.declines.byID[o.id]; d != nil && d.untrusted && r.cfg.Trust.Names(o.announce) && r.checkSignature(&o) == "" {
		delete(r.declines.byID, o.id)
	}
}

// outdated reports whether announcement a is to be ignored in favour of the latest one. The verifier may be nil.
//
// No signature covers a sender's progress, so the latest announcement of a signed transfer may
// be a forgery that claims a late time, or that the sender has closed. That must not shut out the true ones.
func outdated(a, latest *wire.Announce, verifier *proof.Verifier) bool {
	if verifier == nil {
		return predates(a, latest)
	}
	olderBy := latest.Elapsed - a.Elapsed
	overtaken := olderBy > 0 && olderBy < maxOvertaken
	beforeFinal := latest.Final && !a.Final
	beforeFallback := a.Packed && !latest.Packed
	return overtaken || beforeFinal || beforeFallback
}

// signer returns the fingerprint of the trusted key that has signed the transfer, or "".
func (t *transfer) signer() string {
	if !t.shared.trusting {
		return ""
	}
	return t.verifier.Signer()
}
