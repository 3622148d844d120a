package sshkey

import (
	"bytes"
	"crypto"
	"crypto/ed25519"
	"encoding/base64"
	"encoding/pem"
	"errors"
	"slices"
	"strings"
	"testing"

	"golang.org/x/crypto/ssh"
)

const passphrase = "open sesame"

func wantSigner(t *testing.T, path string, prompt Prompt, want ed25519.PublicKey) crypto.Signer {
	t.Helper()
	signer, err := ReadSigner(path, prompt)
	if err != nil {
		t.Fatal(err)
	}
	message := []byte("disk.img")
	signature, err := signer.Sign(nil, message, crypto.Hash(0))
	if err != nil || !want.Equal(signer.Public()) || !ed25519.Verify(want, message, signature) {
		t.Fatalf("%s does not sign as its public key: %v", path, err)
	}
	return signer
}

// typing returns a prompt of three tries that gives these answers.
func typing(t *testing.T, answers ...string) Prompt {
	asked := 0
	return Prompt{Tries: 3, Ask: func(again bool) ([]byte, error) {
		if asked == len(answers) || again != (asked > 0) {
			t.Fatalf("unexpected prompt after %d answers, again = %v", asked, again)
		}
		asked++
		return []byte(answers[asked-1]), nil
	}}
}

func TestPrivateKeysHoweverSaved(t *testing.T) {
	t.Setenv("SSH_AUTH_SOCK", "")
	carol := must(ReadTrust("testdata/carol.pub.pem")).Keys[0]
	for name, public := range map[string]ed25519.PublicKey{"alice": alice, "bob": bob, "carol.pem": carol} {
		for form, text := range savedForms(sample(name)) {
			t.Run(name+" "+form, func(t *testing.T) { wantSigner(t, write(t, text), typing(t, passphrase), public) })
		}
	}
}

func TestPassphraseTries(t *testing.T) {
	t.Setenv("SSH_AUTH_SOCK", "")
	wantSigner(t, "testdata/bob", typing(t, "guess", "", passphrase), bob)
	if _, err := ReadSigner("testdata/bob", typing(t, "a", "b", "c")); !errors.Is(err, ErrWrongPassphrase) {
		t.Errorf("after three wrong tries, got %v", err)
	}

	gaveUp := errors.New("gave up")
	_, err := ReadSigner("testdata/bob", Prompt{Tries: 3, Ask: func(bool) ([]byte, error) { return nil, gaveUp }})
	if !errors.Is(err, gaveUp) {
		t.Errorf("the prompt's error became %v", err)
	}
}

// withDamagedSeed returns Alice's private key with one bit of its secret half changed.
func withDamagedSeed() string {
	block, _ := pem.Decode([]byte(sample("alice")))
	block.Bytes[bytes.LastIndex(block.Bytes, alice)-1] ^= 1
	return string(pem.EncodeToMemory(block))
}

func TestFilesThatCannotSign(t *testing.T) {
	t.Setenv("SSH_AUTH_SOCK", "")
	securityKey := ssh.Marshal(struct{ Type, Key, Application string }{ssh.KeyAlgoSKED25519, string(alice), "ssh:"})
	securityKeyLine := ssh.KeyAlgoSKED25519 + " " + base64.StdEncoding.EncodeToString(securityKey)
	lineMissing := strings.Join(slices.Delete(strings.Split(sample("alice"), "\n"), 3, 4), "\n")

	for text, want := range map[string]string{
		sample("rsa"):                            "RSA key",
		sample("rsa.pub"):                        "RSA key",
		sample("ecdsa"):                          "ECDSA key",
		sample("alice-cert.pub"):                 "certificate",
		securityKeyLine:                          "security key",
		"PuTTY-User-Key-File-3: ssh-ed25519":     "puttygen",
		sharedKey:                                "shared rlncast key",
		strings.Repeat("5a", 32):                 "shared rlncast key",
		sample("bob"):                            "protected by a passphrase",
		aliceLine:                                "SSH_AUTH_SOCK is not set",
		sample("trust"):                          "3 public keys",
		sample("alice") + "\n" + sample("ecdsa"): "several private keys",
		sample("alice")[:200]:                    "damaged",
		lineMissing:                              "damaged",
		withDamagedSeed():                        "damaged",
		"some text":                              "neither",
		strings.ReplaceAll(sample("carol.pem"), "PRIVATE", "ENCRYPTED PRIVATE"): "encrypted PKCS#8",
	} {
		_, err := ReadSigner(write(t, text), Prompt{})
		wantError(t, text, err, want)
	}
}

func TestKeyGivenAsPathIsNotQuoted(t *testing.T) {
	_, err := ReadSigner(sample("alice"), Prompt{})
	wantError(t, sample("alice"), err, "in place of a file's name")
}
