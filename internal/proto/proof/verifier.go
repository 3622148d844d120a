package proof

import (
	"bytes"
	"crypto/ed25519"
	"errors"
	"slices"

	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/pkg/wire"
)

// The reasons why Verify rejects an announcement.
var (
	ErrUnsigned = errors.New("it is not signed")
	ErrForged   = errors.New("its signature is not valid")
)

// Trust is the keys whose transfers a receiver takes.
type Trust []ed25519.PublicKey

// Names reports whether an announcement claims to be signed by one of the keys. It checks no signature.
func (t Trust) Names(a *wire.Announce) bool {
	return slices.ContainsFunc(t, func(key ed25519.PublicKey) bool { return bytes.Equal(key, a.Signature.Signer[:]) })
}

// Verifier checks the messages of one transfer, whose offer has a valid signature.
type Verifier struct {
	original  wire.TransferID
	kind      payload.Kind
	statement []byte
	signature wire.Signature // Its End is zero until a valid one has been seen.
	end       *end           // It is nil until then.

	scratch []byte // It saves an allocation for each announcement.
}

// Verify checks the signatures of an announcement that came with an id in its header.
// It says nothing of whether the signer is to be trusted.
func Verify(header wire.TransferID, a *wire.Announce) (*Verifier, error) {
	if !a.Signature.Present() {
		return nil, ErrUnsigned
	}
	v := &Verifier{original: a.OriginalID(header), kind: payload.Kind(a.Kind), signature: withoutEnd(a.Signature)}
	v.statement = appendOffer(nil, v.original, a)
	valid := ed25519.Verify(v.signature.Signer[:], sshEnvelope(v.statement), v.signature.Offer[:])
	if !valid || !v.Vouches(a) {
		return nil, ErrForged
	}
	return v, nil
}

func withoutEnd(s wire.Signature) wire.Signature {
	clear(s.End[:])
	return s
}

// Signer returns the fingerprint of the key that signed the offer.
func (v *Verifier) Signer() string { return Fingerprint(v.signature.Signer[:]) }

// Vouches reports whether an announcement describes the signed offer, and has a signed end if it has one.
func (v *Verifier) Vouches(a *wire.Announce) bool {
	v.scratch = appendOffer(v.scratch[:0], v.original, a)
	if !bytes.Equal(v.scratch, v.statement) || withoutEnd(a.Signature) != withoutEnd(v.signature) {
		return false
	}
	if !a.Final {
		return true
	}
	announced := endOf(a)
	if v.end == nil && ed25519.Verify(v.signature.TransferKey[:], announced.statement(), a.Signature.End[:]) {
		v.end = new(announced)
		v.signature.End = a.Signature.End
	}
	return v.end != nil && *v.end == announced && v.signature.End == a.Signature.End
}

// Accepts reports whether a proof that came by a route is the signer's.
func (v *Verifier) Accepts(route wire.TransferID, p *wire.Proof) bool {
	statement := proofStatement(numberingOf(route, v.kind, p.Packed), p)
	return ed25519.Verify(v.signature.TransferKey[:], statement, p.Signature[:])
}
