package proof

import (
	"bytes"
	"crypto/ed25519"
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"encoding/pem"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/rlncast/rlncast/pkg/wire"
	"github.com/rlncast/rlncast/test/testenv"
)

// vectorsFile is described in docs/signatures.md. No entry ever changes.
const vectorsFile = "testdata/signatures-v1.json"

// hexBytes are written in hexadecimal.
type hexBytes []byte

func (h *hexBytes) UnmarshalText(text []byte) (err error) {
	*h, err = hex.DecodeString(string(text))
	return err
}

// transferVector is one signed transfer.
type transferVector struct {
	Name         string
	SignerSeed   hexBytes `json:"signer_seed"`
	TransferSeed hexBytes `json:"transfer_seed"`
	Fingerprint  string
	// Datagrams starts with a valid announcement, by which the others are judged.
	Datagrams []datagramVector
}

type datagramVector struct {
	Name     string
	Datagram hexBytes
	Error    string // It is "unsigned" or "forged" if a receiver must not accept the datagram.
	// These are given for a valid datagram: for the offer of an announcement, its end if it is final, or a proof.
	Statement   hexBytes
	Envelope    hexBytes
	Signature   hexBytes
	Generations []hexBytes
}

func loadVectors(t *testing.T) (all []transferVector) {
	text, err := os.ReadFile(vectorsFile)
	if err = errors.Join(err, json.Unmarshal(text, &all)); err != nil || len(all) == 0 {
		t.Fatal("no vectors: ", err)
	}
	return all
}

func (d datagramVector) open(t *testing.T) (wire.TransferID, wire.Message) {
	id, m, err := wire.NewOpener(nil).Open(bytes.Clone(d.Datagram))
	if err != nil {
		t.Fatal(err)
	}
	return id, m
}

func (v transferVector) offer(t *testing.T) (wire.TransferID, *wire.Announce) {
	id, m := v.Datagrams[0].open(t)
	return id, m.(*wire.Announce)
}

func wantBytes(t *testing.T, what string, got, want []byte) {
	t.Helper()
	if !bytes.Equal(got, want) {
		t.Errorf("%s is %x\nwant %x", what, got, want)
	}
}

func TestVectors(t *testing.T) {
	for _, v := range loadVectors(t) {
		for _, d := range v.Datagrams {
			t.Run(v.Name+"/"+d.Name, func(t *testing.T) {
				verifier, err := Verify(v.offer(t))
				if err != nil || verifier.Signer() != v.Fingerprint {
					t.Fatalf("the offer is not that of %s (%v)", v.Fingerprint, err)
				}
				id, message := d.open(t)
				switch m := message.(type) {
				case *wire.Announce:
					v.checkAnnouncement(t, d, id, m)
				case *wire.Proof:
					v.checkProof(t, d, verifier, id, m)
				default:
					t.Fatalf("it is a %T", m)
				}
			})
		}
	}
}

func (v transferVector) checkAnnouncement(t *testing.T, d datagramVector, id wire.TransferID, a *wire.Announce) {
	want := map[string]error{"unsigned": ErrUnsigned, "forged": ErrForged}[d.Error]
	if _, err := Verify(id, a); !errors.Is(err, want) {
		t.Fatalf("got %v, want %v", err, want)
	}
	if want != nil {
		return
	}

	signer, err := NewSigner(ed25519.NewKeyFromSeed(v.SignerSeed), a.OriginalID(id), *a, hash, bytes.NewReader(v.TransferSeed))
	if err != nil {
		t.Fatal(err)
	}
	signer.Sign(a)
	wantBytes(t, "the datagram, signed again,", wire.NewSealer(nil, id, 0).Seal(nil, a), d.Datagram)
	if a.Final {
		wantBytes(t, "the statement", endOf(a).statement(), d.Statement)
		wantBytes(t, "the signature", a.Signature.End[:], d.Signature)
		return
	}
	wantBytes(t, "the statement", appendOffer(nil, a.OriginalID(id), a), d.Statement)
	wantBytes(t, "the envelope", sshEnvelope(d.Statement), d.Envelope)
	wantBytes(t, "the signature", a.Signature.Offer[:], d.Signature)
}

func (v transferVector) checkProof(t *testing.T, d datagramVector, verifier *Verifier, id wire.TransferID, p *wire.Proof) {
	if accepted := verifier.Accepts(id, p); accepted != (d.Error == "") {
		t.Fatalf("accepted: %v", accepted)
	}
	if d.Error != "" {
		return
	}
	wantBytes(t, "the statement", proofStatement(numberingOf(id, verifier.kind, p.Packed), p), d.Statement)
	wantBytes(t, "the signature", ed25519.Sign(ed25519.NewKeyFromSeed(v.TransferSeed), d.Statement), d.Signature)
	for i, tag := range p.Tags {
		want := hash(d.Generations[i])
		wantBytes(t, "a tag's hash", tag.Hash[:], want[:])
	}
}

func TestOpenSSHVerifiesAnOffer(t *testing.T) {
	testenv.Tool(t, "ssh-keygen")
	for _, v := range loadVectors(t) {
		_, a := v.offer(t)
		key := appendStrings(nil, "ssh-ed25519", string(a.Signature.Signer[:]))
		signature := appendStrings(nil, "ssh-ed25519", string(a.Signature.Offer[:]))
		blob := appendStrings([]byte("SSHSIG\x00\x00\x00\x01"), string(key), "rlncast", "", "sha512", string(signature))

		dir := t.TempDir()
		allowed := "admin ssh-ed25519 " + base64.StdEncoding.EncodeToString(key) + "\n"
		testenv.Must(t, os.WriteFile(filepath.Join(dir, "allowed"), []byte(allowed), 0o600))
		testenv.Must(t, os.WriteFile(filepath.Join(dir, "sig"), pem.EncodeToMemory(&pem.Block{Type: "SSH SIGNATURE", Bytes: blob}), 0o600))
		verify := func(statement []byte) ([]byte, error) {
			cmd := exec.CommandContext(t.Context(), "ssh-keygen", "-Y", "verify", "-f", "allowed", "-I", "admin", "-n", "rlncast", "-s", "sig")
			cmd.Dir = dir
			cmd.Stdin = bytes.NewReader(statement)
			return cmd.CombinedOutput()
		}

		statement := v.Datagrams[0].Statement
		if out, err := verify(statement); err != nil || !bytes.Contains(out, []byte(v.Fingerprint)) {
			t.Errorf("%s: %v: %s", v.Name, err, out)
		}
		if out, err := verify(statement[1:]); err == nil {
			t.Errorf("%s: another statement passes too: %s", v.Name, out)
		}
	}
}
