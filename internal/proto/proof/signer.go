package proof

import (
	"crypto"
	"crypto/ed25519"
	"errors"
	"fmt"
	"io"

	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/pkg/wire"
)

// ErrNotEd25519 says that a key is of another type.
var ErrNotEd25519 = errors.New("it is not an Ed25519 key")

// Hash returns the BLAKE3-256 hash of a generation.
type Hash func(generation []byte) payload.Digest

// Signer is the Notary of a transfer's own sender. One goroutine calls it.
type Signer struct {
	offer       wire.Announce
	transferKey ed25519.PrivateKey
	hash        Hash
	endSigned   bool
}

// NewSigner has key sign an offer, which may take long. The offer needs only the fields that never change.
func NewSigner(key crypto.Signer, id wire.TransferID, offer wire.Announce, hash Hash, random io.Reader) (*Signer, error) {
	public, isEd25519 := key.Public().(ed25519.PublicKey)
	if !isEd25519 || len(public) != ed25519.PublicKeySize {
		return nil, ErrNotEd25519
	}
	seed := make([]byte, ed25519.SeedSize)
	if _, err := io.ReadFull(random, seed); err != nil {
		return nil, err
	}
	s := &Signer{offer: offer, transferKey: ed25519.NewKeyFromSeed(seed), hash: hash}
	signature := &s.offer.Signature
	copy(signature.Signer[:], public)
	copy(signature.TransferKey[:], s.transferKey[ed25519.SeedSize:])

	envelope := sshEnvelope(appendOffer(nil, id, &s.offer))
	signed, err := key.Sign(random, envelope, crypto.Hash(0))
	if err != nil {
		return nil, fmt.Errorf("cannot sign the transfer: %w", err)
	}
	if !ed25519.Verify(public, envelope, signed) {
		return nil, errors.New("cannot sign the transfer: the signature does not match the public key")
	}
	copy(signature.Offer[:], signed)
	return s, nil
}

// Sign implements Notary.
func (s *Signer) Sign(a *wire.Announce) {
	if a.Final && !s.endSigned {
		s.endSigned = true
		copy(s.offer.Signature.End[:], ed25519.Sign(s.transferKey, endOf(a).statement()))
	}
	a.Signature = s.offer.Signature
}

const (
	// proofFrame is the most bytes of a proof's body that are not tags, and tagSize is the bytes of a tag.
	proofFrame = 1 + 5 + 1 + ed25519.SignatureSize
	tagSize    = 2 + len(payload.Digest{})
	// maxDrafts bounds the unfinished proofs, some of which nobody may come back for.
	maxDrafts = 256
)

// MostTags returns how many tags a Signer puts in one proof, which is then no longer than a packet if it can be.
func MostTags(packetSize int) int {
	fitInAPacket := (packetSize - proofFrame) / tagSize
	return min(max(fitInAPacket, 1), wire.MaxTags)
}

// Prover implements Notary.
func (s *Signer) Prover(route wire.TransferID, packed bool, source payload.Source) Prover {
	return &drafter{
		signer:    s,
		source:    source,
		packed:    packed,
		numbering: numberingOf(route, payload.Kind(s.offer.Kind), packed),
		maxTags:   MostTags(s.offer.Params.PacketSize),
		book:      newBook(&s.offer),
		drafts:    map[uint32]*wire.Proof{},
	}
}

// drafter is the Prover of a Signer.
type drafter struct {
	signer    *Signer
	source    payload.Source
	packed    bool
	numbering wire.TransferID
	maxTags   int
	book      book
	drafts    map[uint32]*wire.Proof // These proofs lack tags, and are kept by their first generation.
}

func (d *drafter) Find(g uint32) *wire.Proof { return d.book.proofs[g] }

func (d *drafter) Work(r payload.Range) (busy bool) {
	draft := d.drafts[r.From]
	if draft == nil {
		if len(d.drafts) == maxDrafts {
			clear(d.drafts)
		}
		draft = &wire.Proof{Packed: d.packed, First: r.From}
		d.drafts[r.From] = draft
	}
	if !d.whole(draft, r) && !d.addTag(draft) {
		return false
	}
	if d.whole(draft, r) {
		copy(draft.Signature[:], ed25519.Sign(d.signer.transferKey, proofStatement(d.numbering, draft)))
		d.book.add(draft)
		delete(d.drafts, r.From)
	}
	return true
}

// whole reports whether a draft needs no more tags.
func (d *drafter) whole(draft *wire.Proof, r payload.Range) bool {
	return draft.End() >= r.To || len(draft.Tags) == d.maxTags || d.Find(draft.End()) != nil
}

// addTag hashes the draft's next generation. It reports false if the source has to fetch that first.
func (d *drafter) addTag(draft *wire.Proof) bool {
	g := draft.End()
	generation := d.source.Get(g)
	if generation == nil {
		return false
	}
	defer d.source.Done(g)
	packets := len(generation) / d.signer.offer.Params.PacketSize
	draft.Tags = append(draft.Tags, wire.Tag{K: uint16(packets), Hash: d.hashOf(g, generation)})
	return true
}

// hashOf returns the hash of a generation that is lent. The source may have it ready.
func (d *drafter) hashOf(g uint32, generation []byte) payload.Digest {
	if source, hashes := d.source.(payload.HashingSource); hashes {
		if hash, ready := source.Hash(g); ready {
			return hash
		}
	}
	return d.signer.hash(generation)
}
