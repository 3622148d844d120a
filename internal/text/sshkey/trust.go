package sshkey

import (
	"crypto/ed25519"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// maxNotes bounds what is said of a file in which many keys are left out.
const maxNotes = 10

var errPrivateKey = errors.New("it holds a private key, which should stay with the sender; " +
	"give its .pub file, or the output of ssh-keygen -y")

// Trust is what a trust file says.
type Trust struct {
	// Keys has at least one key, and none twice.
	Keys []ed25519.PublicKey
	// LeftOut names the lines whose keys are not trusted, and why. It is empty if there are none.
	LeftOut string
}

// ReadTrust reads a file of public keys. A damaged line is an error, and so is a file with no usable key.
func ReadTrust(path string) (Trust, error) {
	lines, err := readLines(path)
	if err != nil {
		return Trust{}, err
	}
	trust, err := parseTrust(lines)
	if err != nil {
		return Trust{}, fmt.Errorf("%s: %w", path, err)
	}
	return trust, nil
}

func parseTrust(lines []string) (Trust, error) {
	if slices.ContainsFunc(lines, beginsPrivateKey) || slices.ContainsFunc(lines, isPuTTYKey) {
		return Trust{}, errPrivateKey
	}
	entries, err := parseEntries(lines)
	if err != nil {
		return Trust{}, err
	}
	if len(entries) == 0 {
		return Trust{}, errors.New("it has only comments, and no key")
	}
	revoke(entries)

	var trust Trust
	var notes []string
	seen := map[string]bool{}
	for _, e := range entries {
		switch {
		case e.unusable != nil:
			notes = append(notes, fmt.Sprintf("line %d: %v", e.line, e.unusable))
		case !seen[string(e.key)]:
			seen[string(e.key)] = true
			trust.Keys = append(trust.Keys, e.key)
		}
	}
	trust.LeftOut = joinNotes(notes)
	if len(trust.Keys) == 0 {
		return Trust{}, fmt.Errorf("it has no usable key: %s", trust.LeftOut)
	}
	return trust, nil
}

// revoke makes a key unusable wherever it stands, if any line marks it @revoked.
func revoke(entries []entry) {
	revokedOn := map[string]int{}
	for _, e := range entries {
		if e.revoked && e.key != nil {
			revokedOn[string(e.key)] = e.line
		}
	}
	for i, e := range entries {
		if line, ok := revokedOn[string(e.key)]; ok {
			entries[i].unusable = fmt.Errorf("it is revoked by line %d", line)
		}
	}
}

func joinNotes(notes []string) string {
	if more := len(notes) - maxNotes; more > 0 {
		notes = append(notes[:maxNotes], fmt.Sprintf("and %d more", more))
	}
	return strings.Join(notes, "; ")
}
