package proof

import (
	"bytes"
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"errors"
	"io"
	"testing"

	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/pkg/wire"
)

// agent is a key that answers what it has been told to.
type agent struct {
	public crypto.PublicKey
	err    error
}

func (a agent) Public() crypto.PublicKey { return a.public }

func (a agent) Sign(io.Reader, []byte, crypto.SignerOpts) ([]byte, error) {
	return make([]byte, ed25519.SignatureSize), a.err
}

func TestKeysThatCannotSign(t *testing.T) {
	public := ed25519.NewKeyFromSeed(seed(1)).Public()
	for name, c := range map[string]struct {
		key  agent
		want error // It is nil if any error will do.
	}{
		"another type":      {agent{public: &ecdsa.PublicKey{}}, ErrNotEd25519},
		"a short key":       {agent{public: ed25519.PublicKey{1}}, ErrNotEd25519},
		"a refusal":         {agent{public: public, err: io.EOF}, io.EOF},
		"a wrong signature": {agent{public: public}, nil},
	} {
		_, err := NewSigner(c.key, testID, announceFile(), hash, bytes.NewReader(seed(2)))
		if err == nil || c.want != nil && !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", name, err, c.want)
		}
	}
}

func TestAProofEndsWithItsRangeItsPacketOrTheNextProof(t *testing.T) {
	src := &source{}
	prover := signerOf(t, announceFile()).Prover(testID, false, src)
	for _, c := range []struct {
		asked payload.Range
		end   uint32
	}{
		{payload.Range{From: 2, To: 4}, 4},
		{payload.Range{From: 4, To: 100}, 7},
		{payload.Range{From: 1, To: 100}, 2},
	} {
		p := prove(prover, c.asked)
		if p.First != c.asked.From || p.End() != c.end {
			t.Errorf("%v gave a proof from %d to %d", c.asked, p.First, p.End())
		}
		for i, tag := range p.Tags {
			if tag != (wire.Tag{K: 2, Hash: hash(generation(p.First + uint32(i)))}) {
				t.Errorf("tag %d of %v is wrong", i, c.asked)
			}
		}
	}
	if src.borrowed != 0 {
		t.Errorf("%d generations were not given back", src.borrowed)
	}
}

func TestAProofWaitsForItsSource(t *testing.T) {
	src := &source{fetching: []uint32{1}}
	prover := signerOf(t, announceFile()).Prover(testID, false, src)
	if prove(prover, payload.Range{To: 3}) != nil {
		t.Fatal("there is a proof of a generation that has not been read")
	}
	src.fetching = []uint32{0} // What has been hashed is not read again.
	if p := prove(prover, payload.Range{To: 3}); p == nil || p.End() != 3 {
		t.Errorf("got %+v", p)
	}
}

func TestAStreamKeepsOnlyItsLatestProofs(t *testing.T) {
	stream := announceFile()
	stream.Kind = uint8(payload.Stream)
	b := newBook(&stream)
	total := 5 * b.reach
	for g := range total {
		b.add(&wire.Proof{First: g, Tags: make([]wire.Tag, 1)})
		if oldest := g - min(g, b.reach-1); b.proofs[oldest] == nil || len(b.proofs) > 2*int(b.reach) {
			t.Fatalf("after generation %d, %d proofs are kept, and that of %d is %v", g, len(b.proofs), oldest, b.proofs[oldest])
		}
	}
}

func TestARelayRepeatsWhatItHasBeenSent(t *testing.T) {
	a := announceFile()
	signer := signerOf(t, a)
	signer.Sign(&a)
	passed := NewPassed(&a)
	a.Final = true
	signer.Sign(&a)
	passed.Announced(&a)
	received := prove(signer.Prover(testID, false, &source{}), payload.Range{To: 2})
	passed.Add(received)
	clear(received.Tags) // An Opener uses them again.

	const route = testID + 1
	a.Signature = wire.Signature{}
	a.Route.Original = testID
	passed.Sign(&a)
	verifier, err := Verify(route, &a)
	if err != nil || !verifier.Accepts(route, passed.Find(1)) || passed.Find(2) != nil {
		t.Errorf("what the relay passes on is not the sender's (%v)", err)
	}
}
