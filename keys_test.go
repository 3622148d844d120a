package rlncast_test

import (
	"crypto"
	"crypto/ed25519"
	"errors"
	"strings"
	"testing"

	"github.com/rlncast/rlncast"
)

const sampleKeys = "internal/text/sshkey/testdata/"

func TestTrustFileVerifiesItsSigner(t *testing.T) {
	t.Setenv("SSH_AUTH_SOCK", "")
	signer, err := rlncast.ReadSigner(sampleKeys+"bob", func() ([]byte, error) { return []byte("open sesame"), nil })
	if err != nil {
		t.Fatal(err)
	}
	keys, err := rlncast.ReadTrust(sampleKeys + "trust")
	if err != nil || len(keys) != 2 {
		t.Fatalf("%d keys, %v", len(keys), err)
	}
	message := []byte("disk.img")
	signature, err := signer.Sign(nil, message, crypto.Hash(0))
	if err != nil || !ed25519.Verify(keys[1], message, signature) {
		t.Errorf("the signature is not valid: %v", err)
	}
}

func TestReadSignerWithoutThePassphrase(t *testing.T) {
	t.Setenv("SSH_AUTH_SOCK", "")
	if _, err := rlncast.ReadSigner(sampleKeys+"bob", nil); err == nil || !strings.Contains(err.Error(), "ssh-agent") {
		t.Errorf("with nobody to ask, got %v", err)
	}

	calls := 0
	_, err := rlncast.ReadSigner(sampleKeys+"bob", func() ([]byte, error) {
		calls++
		return []byte("guess"), nil
	})
	if !errors.Is(err, rlncast.ErrWrongPassphrase) || calls != 1 {
		t.Errorf("got %v after %d calls", err, calls)
	}
}
