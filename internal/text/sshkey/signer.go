package sshkey

import (
	"crypto"
	"crypto/ed25519"
	"errors"
	"fmt"
	"slices"
)

// ErrWrongPassphrase is wrapped by the error for a key that no given passphrase decrypts.
var ErrWrongPassphrase = errors.New("the passphrase is wrong")

var (
	errNeedsPassphrase = errors.New("it is protected by a passphrase, and there is no way to ask for that; add the key to ssh-agent")
	errPuTTY           = errors.New("it is a PuTTY key; convert it with puttygen FILE -O private-openssh-new -o NEW, " +
		"or with Conversions, Export OpenSSH key in PuTTYgen")
)

// Prompt is how the passphrase of a private key is asked for. The zero value asks nobody.
type Prompt struct {
	// Ask returns a passphrase. Again says that the last one was wrong.
	Ask func(again bool) ([]byte, error)
	// Tries is the most times that Ask is called.
	Tries int
}

// ReadSigner returns the key in a private key file, or the key in ssh-agent that a public key
// file names. For an encrypted key it turns to the agent first, and only then to the prompt.
func ReadSigner(path string, prompt Prompt) (crypto.Signer, error) {
	lines, err := readLines(path)
	if err != nil {
		return nil, err
	}
	signer, err := parseSigner(lines, prompt)
	if errors.As(err, new(otherTypeError)) {
		return nil, fmt.Errorf("%s: %w; %s", path, err, makeOne)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return signer, nil
}

// IsSecret reports whether a signer from ReadSigner was read from its file, and not found in the agent.
func IsSecret(signer crypto.Signer) bool {
	_, ok := signer.(ed25519.PrivateKey)
	return ok
}

func parseSigner(lines []string, prompt Prompt) (crypto.Signer, error) {
	if slices.ContainsFunc(lines, isPuTTYKey) {
		return nil, errPuTTY
	}
	if slices.ContainsFunc(lines, beginsPrivateKey) {
		return parsePrivate(lines, prompt)
	}

	entries, err := parseEntries(lines)
	switch {
	case errors.Is(err, errNoKey):
		return nil, errors.New("it is neither an OpenSSH private key nor a .pub file; " + makeOne)
	case err != nil:
		return nil, err
	case len(entries) != 1:
		return nil, fmt.Errorf("it has %d public keys; give one private key, or its .pub file", len(entries))
	case entries[0].revoked:
		return nil, errors.New("it is marked @revoked")
	case entries[0].key == nil:
		return nil, entries[0].unusable
	}
	signer, err := findInAgent(entries[0].key)
	if err != nil {
		return nil, fmt.Errorf("it is a public key, and %w; add the private key with ssh-add, or give its file", err)
	}
	return signer, nil
}
