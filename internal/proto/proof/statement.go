// Package proof signs transfers and checks their signatures. docs/signatures.md specifies it.
//
// The signer's own key signs once, since it may lie in an agent or need a touch. It
// vouches for the offer, and for a key that is made for the transfer. That key signs
// the hashes of the generations as they are sent, and at last the payload's digest.
package proof

import (
	"crypto/ed25519"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/base64"
	"encoding/binary"

	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/pkg/wire"
)

// Each statement starts with its own words, so that none can pass for another.
const (
	offerWords = "rlncast 1 offer\x00"
	endWords   = "rlncast 1 end\x00"
	proofWords = "rlncast 1 proof\x00"
)

// namespace keeps the signature of an offer from being valid for any other use of an SSH key.
const namespace = "rlncast"

// appendOffer appends all of an announcement that decides which bytes go where, and under which name.
func appendOffer(b []byte, original wire.TransferID, a *wire.Announce) []byte {
	info := payload.InfoOf(a)
	b = append(b, offerWords...)
	b = append(b, a.Signature.TransferKey[:]...)
	b = appendNumbers(b,
		uint64(original),
		uint64(a.Started.Unix()),
		uint64(a.Started.Nanosecond()),
		uint64(a.Params.K),
		uint64(a.Params.PacketSize),
		uint64(info.Kind),
		info.Size,
		uint64(info.Entries),
		uint64(info.LeftOut),
		info.Manifest,
		uint64(info.Mode.Perm()),
		uint64(info.ModTime.Unix()),
		uint64(info.ModTime.Nanosecond()),
		numberOf(info.Named),
		uint64(info.Batch.Feed),
		info.Batch.First,
		uint64(info.Batch.Files),
		numberOf(info.Batch.Revised))
	b = append(b, info.Identity[:]...)
	return append(b, info.Name...)
}

// end is what the signature of a payload's end covers.
type end struct {
	size        uint64
	generations uint32 // It is 0 unless the payload is a stream, since it then depends on the form.
	digest      payload.Digest
}

func endOf(a *wire.Announce) end {
	e := end{size: a.Size, digest: a.Digest}
	if payload.Kind(a.Kind) == payload.Stream {
		e.generations = a.Generations
	}
	return e
}

func (e end) statement() []byte {
	return append(appendNumbers([]byte(endWords), e.size, uint64(e.generations)), e.digest[:]...)
}

// numberingOf returns whose numbers a proof uses. Each route packs a file or a tree in its own way,
// and so it is the route's id there. All other generations are the same on every route, and it is 0.
func numberingOf(route wire.TransferID, kind payload.Kind, packed bool) wire.TransferID {
	if packed && kind != payload.Stream {
		return route
	}
	return 0
}

func proofStatement(numbering wire.TransferID, p *wire.Proof) []byte {
	b := appendNumbers([]byte(proofWords), uint64(numbering), numberOf(p.Packed), uint64(p.First))
	for i := range p.Tags {
		b = binary.BigEndian.AppendUint16(b, p.Tags[i].K)
		b = append(b, p.Tags[i].Hash[:]...)
	}
	return b
}

// sshEnvelope returns what an SSH key signs for a statement, as in OpenSSH's PROTOCOL.sshsig.
func sshEnvelope(statement []byte) []byte {
	hash := sha512.Sum512(statement)
	const reserved = ""
	return appendStrings([]byte("SSHSIG"), namespace, reserved, "sha512", string(hash[:]))
}

// Fingerprint returns a key's name as ssh-keygen -l shows it.
func Fingerprint(key ed25519.PublicKey) string {
	hash := sha256.Sum256(appendStrings(nil, "ssh-ed25519", string(key)))
	return "SHA256:" + base64.RawStdEncoding.EncodeToString(hash[:])
}

// appendStrings appends each string as SSH does: its length in four bytes, and then its bytes.
func appendStrings(b []byte, texts ...string) []byte {
	for _, text := range texts {
		b = binary.BigEndian.AppendUint32(b, uint32(len(text)))
		b = append(b, text...)
	}
	return b
}

func appendNumbers(b []byte, numbers ...uint64) []byte {
	for _, n := range numbers {
		b = binary.BigEndian.AppendUint64(b, n)
	}
	return b
}

func numberOf(flag bool) uint64 {
	if flag {
		return 1
	}
	return 0
}
