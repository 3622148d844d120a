package sshkey

import (
	"cmp"
	"errors"
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"
)

// namespace is this program's name in the namespaces option of an allowed_signers line.
const namespace = "rlncast"

// sessionOptions adjust an SSH session, and do not limit who may use a key, when, or for what.
// They are from sshd(8), where most also have a form that starts with "no-".
var sessionOptions = []string{
	"agent-forwarding", "environment", "permitlisten", "permitopen", "port-forwarding", "pty",
	"restrict", "touch-required", "tunnel", "user-rc", "verify-required", "x11-forwarding",
}

// limitOptions narrow a key's use in ways that a receiver cannot enforce. It reads its
// trust file once, may have no clock, and may get a transfer through any relay.
var limitOptions = []string{"command", "expiry-time", "from", "principals", "valid-after", "valid-before"}

// principalPattern matches the start of a name, or of a pattern for names. It keeps a
// line that was commented out in another language, with ; or //, from being trusted.
var principalPattern = regexp.MustCompile(`^"?[\pL\pN*?_]`)

var (
	errPrefix         = errors.New("what stands before the key is neither a name nor options; start a comment with #")
	errAuthority      = errors.New("it is marked cert-authority, and certificates are not used")
	errOtherNamespace = errors.New(`its namespaces option does not include "` + namespace + `"`)
	errUnknownOption  = errors.New("it has an unknown option, which may be a limit")
)

// applyPrefix takes in the words before a key's type: a marker, principals and options, if it has them.
func (e *entry) applyPrefix(words []string) error {
	if len(words) == 0 {
		return nil
	}
	switch strings.ToLower(words[0]) {
	case "@revoked":
		e.revoked = true
		return nil
	case "@cert-authority":
		e.unusable = errAuthority
		return nil
	}

	if !hasOption(words[0]) {
		if !principalPattern.MatchString(words[0]) {
			return errPrefix
		}
		words = words[1:]
	}
	if len(words) == 0 {
		return nil
	}
	if len(words) > 1 || !hasOption(words[0]) {
		return errPrefix
	}
	for _, option := range splitOptions(words[0]) {
		e.unusable = cmp.Or(e.unusable, checkOption(option))
	}
	return nil
}

func splitOptions(word string) []string {
	return splitUnquoted(word, func(r rune) bool { return r == ',' })
}

// hasOption tells a list of options from a list of principals.
func hasOption(word string) bool {
	return slices.ContainsFunc(splitOptions(word), func(item string) bool {
		return strings.Contains(item, "=") || !errors.Is(checkOption(item), errUnknownOption)
	})
}

// checkOption returns why an option keeps its key from being trusted, or nil if it does not.
func checkOption(option string) error {
	name, value, _ := strings.Cut(option, "=")
	name = strings.ToLower(name)
	switch {
	case slices.Contains(sessionOptions, strings.TrimPrefix(name, "no-")):
		return nil
	case slices.Contains(limitOptions, name):
		return fmt.Errorf("its %s option is a limit that rlncast cannot enforce; remove the option to trust the key fully", name)
	case name == "cert-authority":
		return errAuthority
	case name != "namespaces":
		return errUnknownOption
	case !includesNamespace(strings.Trim(value, `"`)):
		return errOtherNamespace
	}
	return nil
}

// includesNamespace follows PATTERNS in ssh_config(5): one pattern must match, and none that starts with ! may.
func includesNamespace(patterns string) bool {
	included := false
	for pattern := range strings.SplitSeq(patterns, ",") {
		pattern, negated := strings.CutPrefix(pattern, "!")
		// Only * and ? are special to OpenSSH.
		if strings.ContainsAny(pattern, `[\`) {
			continue
		}
		matches, _ := path.Match(pattern, namespace) // No pattern is malformed without those two characters.
		if matches && negated {
			return false
		}
		included = included || matches
	}
	return included
}
