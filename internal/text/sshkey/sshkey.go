// Package sshkey reads the Ed25519 keys that sign transfers, in the files that
// OpenSSH keeps them in. No error or note quotes a key's bytes.
package sshkey

import (
	"crypto/ed25519"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"

	"golang.org/x/crypto/ssh"

	"github.com/rlncast/rlncast/internal/text/textfile"
	"github.com/rlncast/rlncast/pkg/wire"
)

// maxSize holds ten thousand keys, and refuses a disk image that was named by mistake.
const maxSize = 1 << 20

// makeOne is the advice for a user whose key cannot sign.
const makeOne = "make an Ed25519 key with ssh-keygen -t ed25519"

var (
	errEmpty     = errors.New("it is empty")
	errSharedKey = errors.New("it is a shared rlncast key, which encrypts and cannot sign; " + makeOne)
)

// readLines returns the lines of a file that should hold SSH keys, without the space around them.
func readLines(path string) ([]string, error) {
	// The error of opening such a path would put the key in a log.
	if strings.Contains(path, "PRIVATE KEY--") {
		return nil, errors.New("the text of a private key was given in place of a file's name")
	}
	text, err := textfile.Read(path, maxSize)
	if err != nil {
		return nil, err
	}
	if strings.TrimSpace(text) == "" {
		return nil, fmt.Errorf("%s: %w", path, errEmpty)
	}

	lines := strings.Split(text, "\n")
	for i := range lines {
		lines[i] = strings.TrimSpace(lines[i])
	}
	if first := firstEntry(lines); isSharedKey(first) {
		return nil, fmt.Errorf("%s: %w", path, errSharedKey)
	}
	return lines, nil
}

// firstEntry returns the first line that is neither blank nor a comment, or "" if there is none.
func firstEntry(lines []string) string {
	for _, line := range lines {
		if !isComment(line) {
			return line
		}
	}
	return ""
}

func isComment(line string) bool { return line == "" || strings.HasPrefix(line, "#") }

// isSharedKey recognises both forms that package keyfile reads.
func isSharedKey(line string) bool {
	if strings.HasPrefix(strings.ToLower(line), "rlncast-key-") && strings.Contains(line, ":") {
		return true
	}
	raw, err := hex.DecodeString(line)
	return err == nil && len(raw) == len(wire.Key{})
}

func isPuTTYKey(line string) bool { return strings.HasPrefix(line, "PuTTY-User-Key-File") }

func beginsPrivateKey(line string) bool {
	return strings.HasPrefix(line, "----") && strings.Contains(line, "BEGIN") && strings.Contains(line, "PRIVATE KEY")
}

// otherTypeError is the error for a well-formed key that is not a plain Ed25519 key.
// Its value is the name of the type in the SSH protocol.
type otherTypeError string

func (e otherTypeError) Error() string {
	name := string(e)
	switch {
	case strings.Contains(name, "-cert-"):
		return "it is a certificate, and only plain Ed25519 keys sign"
	case strings.HasPrefix(name, "sk-"):
		return "it belongs to a FIDO security key (sk-), and only plain Ed25519 keys sign"
	case name == ssh.KeyAlgoRSA:
		return "it is an RSA key, and only Ed25519 keys sign"
	case strings.HasPrefix(name, "ecdsa"):
		return "it is an ECDSA key, and only Ed25519 keys sign"
	case name == typeDSA:
		return "it is a DSA key, and only Ed25519 keys sign"
	}
	return "it is not an Ed25519 key, and only those sign"
}

// These types have no constant in package ssh, or only a deprecated one.
const (
	typeDSA     = "ssh-dss"
	typeECDSA   = "ecdsa"
	typeUnknown = "unknown"
)

var errDamagedKey = errors.New("the key is damaged or cut short; copy it again, whole")

// blobType returns the type that a public key in the SSH wire format starts with, or "" if there is none.
func blobType(blob []byte) string {
	var head struct {
		Type string
		Rest []byte `ssh:"rest"`
	}
	if ssh.Unmarshal(blob, &head) != nil {
		return ""
	}
	return head.Type
}

// parseBlob reads a public key in the SSH wire format.
func parseBlob(blob []byte) (ed25519.PublicKey, error) {
	keyType := blobType(blob)
	if keyType == "" {
		return nil, errDamagedKey
	}
	if keyType != ssh.KeyAlgoED25519 {
		return nil, otherTypeError(keyType)
	}

	var key struct {
		Type  string
		Bytes []byte
	}
	if ssh.Unmarshal(blob, &key) != nil || len(key.Bytes) != ed25519.PublicKeySize {
		return nil, errDamagedKey
	}
	return key.Bytes, nil
}
