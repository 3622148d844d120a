package mend

import (
	"github.com/rlncast/rlncast/internal/files/digest"
	"github.com/rlncast/rlncast/internal/proto/payload"
)

// Vouched returns the packets of a decoded generation that its tag covers. It
// reports false unless they are the very bytes that the signer has vouched for.
func Vouched(tag payload.Tag, data []byte, packetSize int) ([]byte, bool) {
	if tag.Packets < 1 || tag.Packets > len(data)/packetSize {
		return nil, false
	}
	covered := data[:tag.Packets*packetSize]
	return covered, digest.Of(covered) == tag.Hash
}

// taggedHome is a Home that also knows the length of each generation whose tag has arrived.
type taggedHome struct {
	Home
	proofs payload.Proofs
}

// Packets implements Home.
func (h taggedHome) Packets(g uint32) int {
	if tag, known := h.proofs.Tag(g); known {
		return tag.Packets
	}
	return h.Home.Packets(g)
}
