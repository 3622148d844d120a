package wire

import (
	"crypto/ed25519"
	"encoding/binary"
	"math"
)

// This file holds what a signed transfer adds to the wire. This package carries
// signatures, and does not check them. docs/signatures.md says what they cover.

const (
	// extensionSignature carries [Announce].Signature.
	extensionSignature = 1
	// extensionUnproven carries [Status].Unproven.
	extensionUnproven = 3
	// extensionToPassOn carries [Status].ToPassOn.
	extensionToPassOn = 5
	// typeProof is the type of a [Proof].
	typeProof = 10
)

// MaxTags is the most tags in a [Proof], which then fits any path.
const MaxTags = 32

// Signature is what an [Announce] of a signed transfer carries. The zero value stands for none.
type Signature struct {
	// Signer is the Ed25519 key that receivers may trust.
	Signer [ed25519.PublicKeySize]byte
	// TransferKey is an Ed25519 key that is made for this transfer alone.
	TransferKey [ed25519.PublicKeySize]byte
	// Offer is Signer's signature of TransferKey, and of what is being sent.
	Offer [ed25519.SignatureSize]byte
	// End is TransferKey's signature of the size and the digest. It is sent only if [Announce].Final.
	End [ed25519.SignatureSize]byte
}

// Present reports whether there is a signature, whether or not it is valid.
func (s *Signature) Present() bool { return s.Signer != [ed25519.PublicKeySize]byte{} }

func (s *Signature) append(b []byte, final bool) []byte {
	if !s.Present() {
		return b
	}
	var buffer [2*ed25519.PublicKeySize + 2*ed25519.SignatureSize]byte
	content := append(buffer[:0], s.Signer[:]...)
	content = append(content, s.TransferKey[:]...)
	content = append(content, s.Offer[:]...)
	if final {
		content = append(content, s.End[:]...)
	}
	return appendExtension(b, extensionSignature, content)
}

// parse reads the content of that extension. One that is too short counts as none,
// since a reader that needs no signature has no reason to reject the message.
func (s *Signature) parse(r reader, final bool) {
	copy(s.Signer[:], r.take(len(s.Signer)))
	copy(s.TransferKey[:], r.take(len(s.TransferKey)))
	copy(s.Offer[:], r.take(len(s.Offer)))
	if final {
		copy(s.End[:], r.take(len(s.End)))
	}
	if r.failed || !s.Present() {
		*s = Signature{}
	}
}

// Proof vouches for the bytes of consecutive generations of a signed transfer.
type Proof struct {
	// Packed says that the generations are those of the packed form.
	Packed bool
	// First is the generation of the first tag.
	First uint32
	// Tags has from 1 to [MaxTags] tags.
	Tags []Tag
	// Signature is by [Signature].TransferKey.
	Signature [ed25519.SignatureSize]byte
}

// Tag describes one generation in a [Proof].
type Tag struct {
	// K is the number of its source packets, at least 1.
	K uint16
	// Hash is the BLAKE3-256 hash of those packets, with their padding.
	Hash [32]byte
}

// End returns the generation that follows those of the proof.
func (p *Proof) End() uint32 { return p.First + uint32(len(p.Tags)) }

func (*Proof) kind() byte { return typeProof }

func (p *Proof) append(b []byte) []byte {
	b = appendNumbers(b, packFlags(p.Packed), uint64(p.First), uint64(len(p.Tags)))
	for i := range p.Tags {
		b = binary.BigEndian.AppendUint16(b, p.Tags[i].K)
		b = append(b, p.Tags[i].Hash[:]...)
	}
	return append(b, p.Signature[:]...)
}

func (p *Proof) parse(r reader) bool {
	*p = Proof{Tags: p.Tags[:0]}
	r.flags(&p.Packed)
	p.First = r.uint32()
	count := r.upTo(min(MaxTags, uint64(math.MaxUint32-p.First)))
	r.require(count > 0)
	for range count {
		tag := Tag{K: r.fixed16()}
		r.require(tag.K > 0)
		copy(tag.Hash[:], r.take(len(tag.Hash)))
		p.Tags = append(p.Tags, tag)
	}
	copy(p.Signature[:], r.take(len(p.Signature)))
	return r.end()
}

// Span is Count generations, starting with From.
type Span struct {
	From  uint32
	Count uint32
}

// appendSpans appends an extension that lists spans, unless there are none. Each
// From is written as its distance from the end of the span before.
func appendSpans(b []byte, extensionType uint64, spans []Span) []byte {
	if len(spans) == 0 {
		return b
	}
	var buffer [maxExtension]byte
	content := appendNumbers(buffer[:0], uint64(len(spans)))
	var end uint32
	for _, span := range spans {
		content = appendNumbers(content, uint64(span.From-end), uint64(span.Count))
		end = span.From + span.Count
	}
	return appendExtension(b, extensionType, content)
}

// spans appends to a list what such an extension holds, if the body has one.
func (r *reader) spans(extensionType uint64, list []Span) []Span {
	content, found := r.extension(extensionType)
	if !found {
		return list
	}
	var end uint32
	for range content.length() {
		span := Span{From: end + uint32(content.upTo(uint64(math.MaxUint32-end)))}
		span.Count = uint32(content.upTo(uint64(math.MaxUint32 - span.From)))
		content.require(span.Count > 0)
		end = span.From + span.Count
		list = append(list, span)
	}
	r.require(!content.failed)
	return list
}
