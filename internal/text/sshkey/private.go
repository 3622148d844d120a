package sshkey

import (
	"bytes"
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/rsa"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"slices"
	"strings"

	"golang.org/x/crypto/ssh"
)

// openSSHMagic starts a private key in the format of OpenSSH's PROTOCOL.key.
const openSSHMagic = "openssh-key-v1\x00"

// parsePrivate reads a file that holds a private key.
func parsePrivate(lines []string, prompt Prompt) (crypto.Signer, error) {
	lines = lines[slices.IndexFunc(lines, beginsPrivateKey):]
	if slices.ContainsFunc(lines[1:], beginsPrivateKey) {
		return nil, errors.New("it has several private keys; give a file with one")
	}
	if strings.Contains(lines[0], "SSH2") {
		return nil, errors.New("it is in the format of ssh.com; convert it to an OpenSSH key")
	}
	block, _ := pem.Decode([]byte(strings.Join(lines, "\n")))
	if block == nil {
		return nil, errDamagedKey
	}

	switch block.Type {
	case "OPENSSH PRIVATE KEY":
		return parseOpenSSH(block, prompt)
	case "PRIVATE KEY":
		return checked(x509.ParsePKCS8PrivateKey(block.Bytes))
	case "ENCRYPTED PRIVATE KEY":
		return nil, errors.New("it is an encrypted PKCS#8 key, which cannot be read; " +
			"decrypt it with openssl pkey, or " + makeOne)
	case "RSA PRIVATE KEY":
		return nil, otherTypeError(ssh.KeyAlgoRSA)
	case "EC PRIVATE KEY":
		return nil, otherTypeError(typeECDSA)
	case "DSA PRIVATE KEY":
		return nil, otherTypeError(typeDSA)
	}
	return nil, otherTypeError(typeUnknown)
}

func parseOpenSSH(block *pem.Block, prompt Prompt) (crypto.Signer, error) {
	// The public key comes first, so that nobody types the passphrase of a key that cannot sign.
	public, err := publicHalf(block.Bytes)
	if err != nil {
		return nil, err
	}
	text := pem.EncodeToMemory(block)
	key, err := ssh.ParseRawPrivateKey(text)
	if !errors.As(err, new(*ssh.PassphraseMissingError)) {
		return checked(key, err)
	}
	if signer, err := findInAgent(public); err == nil {
		return signer, nil
	}
	return decrypt(text, prompt)
}

// publicHalf returns the public key at the head of an OpenSSH private key, which is never encrypted.
func publicHalf(private []byte) (ed25519.PublicKey, error) {
	var head struct {
		Cipher     string
		KDF        string
		KDFOptions string
		Keys       uint32
		Public     []byte
		Rest       []byte `ssh:"rest"`
	}
	fields, ok := bytes.CutPrefix(private, []byte(openSSHMagic))
	if !ok || ssh.Unmarshal(fields, &head) != nil {
		return nil, errDamagedKey
	}
	return parseBlob(head.Public)
}

func decrypt(text []byte, prompt Prompt) (crypto.Signer, error) {
	failure := errNeedsPassphrase
	for try := range prompt.Tries {
		passphrase, err := prompt.Ask(try > 0)
		if err != nil {
			return nil, err
		}
		failure = ErrWrongPassphrase
		if len(passphrase) == 0 {
			continue // OpenSSH encrypts nothing with an empty passphrase.
		}

		key, err := ssh.ParseRawPrivateKeyWithPassphrase(text, passphrase)
		if err == nil {
			return checked(key, nil)
		}
		if !errors.Is(err, x509.IncorrectPasswordError) {
			return nil, fmt.Errorf("it cannot be decrypted here (%w); add the key to ssh-agent", err)
		}
	}
	return nil, failure
}

// checked takes the result of parsing a private key, and returns the key if it can sign.
func checked(key any, err error) (crypto.Signer, error) {
	if err != nil {
		return nil, errDamagedKey // The parser's own error could quote the key.
	}
	switch key := key.(type) {
	case ed25519.PrivateKey:
		return key, nil
	case *ed25519.PrivateKey:
		// OpenSSH stores both halves. If they differed, no signature would be valid.
		if !key.Equal(ed25519.NewKeyFromSeed(key.Seed())) {
			return nil, errDamagedKey
		}
		return *key, nil
	case *rsa.PrivateKey:
		return nil, otherTypeError(ssh.KeyAlgoRSA)
	case *ecdsa.PrivateKey:
		return nil, otherTypeError(typeECDSA)
	}
	return nil, otherTypeError(typeUnknown)
}
