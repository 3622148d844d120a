package proof

import (
	"bytes"
	"crypto/ed25519"
	"slices"
	"testing"
	"time"

	"lukechampine.com/blake3"

	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/pkg/codec"
	"github.com/rlncast/rlncast/pkg/gf"
	"github.com/rlncast/rlncast/pkg/wire"
)

const (
	testID = wire.TransferID(0x0123456789abcdef)
	// testPacketSize lets a proof have three tags.
	testPacketSize = 200
)

func seed(b byte) []byte { return bytes.Repeat([]byte{b}, ed25519.SeedSize) }

func hash(b []byte) payload.Digest { return blake3.Sum256(b) }

// announceFile announces a file from a watched folder.
func announceFile() wire.Announce {
	return wire.Announce{
		Params:     codec.Params{Code: codec.Systematic, Field: gf.GF256, K: 2, PacketSize: testPacketSize, Seed: 42},
		Interleave: 8,
		Kind:       uint8(payload.File),
		Size:       1000,
		Entries:    1,
		Mode:       0o640,
		ModTime:    time.Unix(1700000000, 5).UTC(),
		Identity:   [16]byte{1, 2, 3},
		Name:       "disk.img",
		Batch:      wire.Batch{Feed: 7, First: 8, Files: 1, Revised: true},
		Started:    time.Unix(1800000000, 6).UTC(),
	}
}

// signerOf signs an offer with fixed keys.
func signerOf(t testing.TB, offer wire.Announce) *Signer {
	s, err := NewSigner(ed25519.NewKeyFromSeed(seed(1)), testID, offer, hash, bytes.NewReader(seed(2)))
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// source has generations of two packets, each filled with its own number.
type source struct {
	payload.Source // A Prover calls no other method.

	fetching []uint32 // These generations are not in memory.
	borrowed int
}

func generation(g uint32) []byte { return bytes.Repeat([]byte{byte(g)}, 2*testPacketSize) }

func (s *source) Get(g uint32) []byte {
	if slices.Contains(s.fetching, g) {
		return nil
	}
	s.borrowed++
	return generation(g)
}

func (s *source) Done(uint32) { s.borrowed-- }

// prove works until a range's first generation has a proof, or the Prover has to wait.
func prove(p Prover, r payload.Range) *wire.Proof {
	for p.Find(r.From) == nil {
		if !p.Work(r) {
			return nil
		}
	}
	return p.Find(r.From)
}
