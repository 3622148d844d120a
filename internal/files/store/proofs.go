package store

import (
	"github.com/rlncast/rlncast/internal/files/manifest"
	"github.com/rlncast/rlncast/internal/files/mend"
	"github.com/rlncast/rlncast/internal/proto/payload"
)

// verdict says what becomes of a generation that has been put.
type verdict uint8

const (
	unchecked verdict = iota // It is stored, since the transfer is not signed, or it is a filler.
	genuine                  // It has the bytes of its tag, and is stored.
	forged                   // It has other bytes, and is dropped.
	needless                 // Its tag is gone, since it has been mended meanwhile. It is dropped.
)

// proofGate keeps out the generations that no signer has vouched for. A nil gate lets all through.
type proofGate struct {
	payload.Proofs
	packetSize int
	hasFillers bool // An empty generation only uses up its number.
	wakeOwner  func()
}

// newGate returns nil unless the transfer is signed.
func newGate(r Request, wakeOwner func()) *proofGate {
	if r.Proofs == nil {
		return nil
	}
	return &proofGate{
		Proofs:     r.Proofs,
		packetSize: r.Layout.PacketSize,
		hasFillers: r.Packed && r.Info.Kind != payload.Stream,
		wakeOwner:  wakeOwner,
	}
}

// judge returns the part of decoded generation g that may be stored. Several goroutines may call it at once.
func (gt *proofGate) judge(g uint32, data []byte) ([]byte, verdict) {
	if gt == nil || gt.hasFillers && len(data) == 0 {
		return data, unchecked
	}
	tag, known := gt.Tag(g)
	if !known {
		return nil, needless
	}
	if covered, ok := mend.Vouched(tag, data, gt.packetSize); ok {
		return covered, genuine
	}
	return nil, forged
}

// pass acts on the verdict of an arrival.
func (gt *proofGate) pass(a arrival, use func(g uint32, data []byte) error) error {
	switch a.verdict {
	case needless:
		return nil
	case forged:
		gt.Settle(a.number, false)
		return nil
	case genuine:
		gt.Settle(a.number, true)
	}
	return use(a.number, a.decoded)
}

// Settle implements payload.Proofs. It wakes the owner, who has to fetch a forged generation again.
func (gt *proofGate) Settle(g uint32, isGenuine bool) {
	gt.Proofs.Settle(g, isGenuine)
	if !isGenuine {
		gt.wakeOwner()
	}
}

// proofs returns what a mender checks its generations with, which is nil for a nil gate.
func (gt *proofGate) proofs() payload.Proofs {
	if gt == nil {
		return nil
	}
	return gt
}

// stageName returns the name of the transfer's stage. Signed transfers have stages of their own,
// so that they never take over bytes, names or links that an unsigned one has left.
func (r Request) stageName(devicePath string) string {
	name := stageName(r.Info, devicePath)
	if r.Proofs == nil {
		return name
	}
	return manifest.Reserved + shortHash([]byte("signed"+name))
}
