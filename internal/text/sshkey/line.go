package sshkey

import (
	"encoding/base64"
	"errors"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/crypto/ssh"
)

// blobStart starts every public key in base64, since the length of its type's name has three zero bytes.
const blobStart = "AAAA"

var (
	errNoKey   = errors.New(`it is not a public key, such as "ssh-ed25519 AAAA... name"; start a comment with #`)
	errEscapes = errors.New("it has a terminal's colour codes; save the keys as plain text")
	errTwoKeys = errors.New("it has two keys; put each on a line of its own")
)

// parseLine reads a line of a .pub, authorized_keys or allowed_signers file:
//
//	[@marker] [principals] [options] type base64 [comment]
//
// [ssh.ParseAuthorizedKey] would not do, since it takes only one word before the type.
func parseLine(line string) (entry, error) {
	if strings.Contains(line, "\x1b[") {
		return entry{}, errEscapes
	}
	// The echo of Windows keeps the quotes around its text.
	if strings.HasPrefix(line, `"ssh-`) && strings.HasSuffix(line, `"`) {
		line = strings.Trim(line, `"`)
	}
	words := splitUnquoted(line, unicode.IsSpace)
	at := slices.IndexFunc(words, func(word string) bool { return strings.HasPrefix(word, blobStart) })
	if at < 1 {
		if slices.Contains(words, ssh.KeyAlgoED25519) {
			return entry{}, errDamagedKey
		}
		return entry{}, errNoKey
	}
	prefix := words[:at-1]
	keyType := words[at-1]
	comment := strings.Join(words[at+1:], " ")

	blob, err := base64.StdEncoding.DecodeString(words[at])
	if err != nil || blobType(blob) != keyType {
		return entry{}, errDamagedKey
	}
	// Joining two files leaves this behind, if the first had no end of line.
	if slices.ContainsFunc(strings.Fields(comment), isKey) {
		return entry{}, errTwoKeys
	}

	e, err := newEntry(parseBlob(blob))
	if err != nil {
		return entry{}, err
	}
	return e, e.applyPrefix(prefix)
}

// isKey reports whether a word is a public key in base64.
func isKey(word string) bool {
	blob, err := base64.StdEncoding.DecodeString(word)
	return err == nil && blobType(blob) != ""
}

// splitUnquoted is [strings.FieldsFunc], except that it does not split between double quotes.
func splitUnquoted(text string, isSeparator func(rune) bool) []string {
	var parts []string
	start := 0
	quoted := false
	var previous rune
	for i, r := range text {
		if r == '"' && previous != '\\' {
			quoted = !quoted
		}
		previous = r
		if !quoted && isSeparator(r) {
			parts = append(parts, text[start:i])
			start = i + len(string(r))
		}
	}
	parts = append(parts, text[start:])
	return slices.DeleteFunc(parts, func(part string) bool { return part == "" })
}
