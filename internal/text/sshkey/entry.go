package sshkey

import (
	"crypto/ed25519"
	"crypto/x509"
	"encoding/base64"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// entry is one public key in a file.
type entry struct {
	line    int               // The key starts on this line, counted from 1.
	key     ed25519.PublicKey // The key is nil if it is of another type.
	revoked bool
	// unusable says why the entry gives no trust. It is nil if the entry does.
	unusable error
}

// blockForm is a form of public key that takes several lines.
type blockForm struct {
	begin string
	end   string
	parse func([]byte) (ed25519.PublicKey, error)
}

var blockForms = []blockForm{
	// PuTTYgen and ssh-keygen -e write the form of RFC 4716.
	{"---- BEGIN SSH2 PUBLIC KEY ----", "---- END SSH2 PUBLIC KEY ----", parseBlob},
	// OpenSSL writes the public half of a PKCS#8 key in this form.
	{"-----BEGIN PUBLIC KEY-----", "-----END PUBLIC KEY-----", parsePKIX},
}

// parseEntries reads every public key in a file. It fails at the first line that it does not understand.
func parseEntries(lines []string) ([]entry, error) {
	var entries []entry
	for next := 0; next < len(lines); {
		if isComment(lines[next]) {
			next++
			continue
		}
		e, length, err := parseEntry(lines[next:])
		e.line = next + 1
		if err != nil {
			return nil, fmt.Errorf("line %d: %w", e.line, err)
		}
		entries = append(entries, e)
		next += length
	}
	return entries, nil
}

// parseEntry reads the key that lines start with, and returns how many of them it takes.
func parseEntry(lines []string) (e entry, length int, err error) {
	for _, form := range blockForms {
		if lines[0] != form.begin {
			continue
		}
		end := slices.Index(lines, form.end)
		if end < 0 {
			return entry{}, 0, errors.New("the key that begins here has no END line; copy it again, whole")
		}
		blob, err := decodeBlock(lines[1:end])
		if err != nil {
			return entry{}, 0, errDamagedKey
		}
		e, err = newEntry(form.parse(blob))
		return e, end + 1, err
	}
	e, err = parseLine(lines[0])
	return e, 1, err
}

// newEntry takes the result of parsing a key. A key of another type makes an unusable entry, and no error.
func newEntry(key ed25519.PublicKey, err error) (entry, error) {
	if errors.As(err, new(otherTypeError)) {
		return entry{unusable: err}, nil
	}
	return entry{key: key}, err
}

// decodeBlock returns the bytes between a block's first and last lines, without its headers.
func decodeBlock(lines []string) ([]byte, error) {
	var body strings.Builder
	continued := false
	for _, line := range lines {
		// A header has a colon, and goes on after a line that ends with a backslash.
		isHeader := continued || body.Len() == 0 && strings.Contains(line, ":")
		continued = isHeader && strings.HasSuffix(line, `\`)
		if !isHeader {
			body.WriteString(line)
		}
	}
	return base64.StdEncoding.DecodeString(body.String())
}

func parsePKIX(der []byte) (ed25519.PublicKey, error) {
	parsed, err := x509.ParsePKIXPublicKey(der)
	if err != nil {
		return nil, errDamagedKey
	}
	key, ok := parsed.(ed25519.PublicKey)
	if !ok {
		return nil, otherTypeError(typeUnknown)
	}
	return key, nil
}
