package rlncast

import (
	"crypto"
	"crypto/ed25519"

	"github.com/rlncast/rlncast/internal/text/sshkey"
)

// ErrWrongPassphrase says that the passphrase given to [ReadSigner] does not decrypt the key.
var ErrWrongPassphrase = sshkey.ErrWrongPassphrase

// ReadSigner returns a key for SendOptions.Signer. The file is an Ed25519 private key
// in the format of OpenSSH or PKCS#8, or the .pub file of a key that ssh-agent holds.
//
// If the private key is encrypted and the agent does not hold it, passphrase
// is called once. If that is nil, such a key is an error.
//
// The signer's Public returns an [ed25519.PublicKey], and the signer needs no closing. One that
// uses the agent connects for each signature, and waits up to two minutes for a person to confirm it.
func ReadSigner(path string, passphrase func() ([]byte, error)) (crypto.Signer, error) {
	var prompt sshkey.Prompt
	if passphrase != nil {
		prompt.Tries = 1
		prompt.Ask = func(bool) ([]byte, error) { return passphrase() }
	}
	return sshkey.ReadSigner(path, prompt)
}

// ReadTrust returns the keys for ReceiveOptions.Trust. The file has OpenSSH public keys,
// as the lines of .pub, authorized_keys or allowed_signers files, or as RFC 4716 blocks.
//
// It leaves out keys that are not Ed25519, that are revoked or meant for other
// namespaces, or whose line has a limit that a receiver cannot enforce, such as an
// expiry time. A damaged line is an error, and so is a file that leaves no key.
func ReadTrust(path string) ([]ed25519.PublicKey, error) {
	trust, err := sshkey.ReadTrust(path)
	return trust.Keys, err
}
