package sshkey

import (
	"crypto/ed25519"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/crypto/ssh"
	"golang.org/x/text/encoding/unicode"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// sample returns a file of testdata, without its last end of line.
func sample(name string) string {
	return strings.TrimSpace(string(must(os.ReadFile("testdata/" + name))))
}

func write(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// publicKey reads a .pub file with package ssh alone.
func publicKey(line string) ed25519.PublicKey {
	key, _, _, _, err := ssh.ParseAuthorizedKey([]byte(line))
	return must(key, err).(ssh.CryptoPublicKey).CryptoPublicKey().(ed25519.PublicKey)
}

var (
	aliceLine = sample("alice.pub")
	bobLine   = sample("bob.pub")
	alice     = publicKey(aliceLine)
	bob       = publicKey(bobLine)
)

// savedForms returns a text as editors and clipboards leave it.
func savedForms(text string) map[string]string {
	crlf := strings.ReplaceAll(text+"\n", "\n", "\r\n")
	return map[string]string{
		"plain":    text + "\n",
		"unended":  text,
		"CRLF":     crlf,
		"BOM":      "\ufeff" + crlf,
		"UTF-16":   must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(crlf)),
		"indented": "  " + strings.ReplaceAll(text, "\n", " \n  "),
	}
}

func sameKeys(got []ed25519.PublicKey, want ...ed25519.PublicKey) bool {
	return slices.EqualFunc(got, want, func(a, b ed25519.PublicKey) bool { return a.Equal(b) })
}

func TestFrozenTrustFileHoweverSaved(t *testing.T) {
	for form, text := range savedForms(sample("trust")) {
		trust, err := ReadTrust(write(t, text))
		if err != nil || !sameKeys(trust.Keys, alice, bob) || trust.LeftOut != "line 4: it is an RSA key, and only Ed25519 keys sign" {
			t.Errorf("%s: %v, %v", form, trust, err)
		}
	}
}

func TestLinesThatGiveTrust(t *testing.T) {
	for _, text := range []string{
		aliceLine + ` it's a 5" disk`,
		aliceLine + " caf\xe9",
		aliceLine + "\n" + aliceLine,
		`"` + aliceLine + `"`,
		strings.ReplaceAll(aliceLine, " ", "\t"),
		strings.ReplaceAll(aliceLine, " ", "\u00a0"),
		`restrict,No-X11-Forwarding,environment="A=b \"c\", AAAA" ` + aliceLine,
		"alice@example.org,*@lab " + aliceLine,
		`"Alice A" namespaces="git,rlncast" ` + aliceLine,
		`* namespaces="rln*,!git" ` + aliceLine,
	} {
		trust, err := ReadTrust(write(t, text))
		if err != nil || !sameKeys(trust.Keys, alice) || trust.LeftOut != "" {
			t.Errorf("%q: %v, %v", text, trust, err)
		}
	}
}

func TestLinesThatAreLeftOut(t *testing.T) {
	for line, want := range map[string]string{
		sample("ecdsa.pub"):                          "ECDSA",
		sample("alice-cert.pub"):                     "certificate",
		"cert-authority " + aliceLine:                "cert-authority",
		"*@lab cert-authority " + aliceLine:          "cert-authority",
		"@cert-authority *.lab " + aliceLine:         "cert-authority",
		`no-pty,expiry-time="29990101" ` + aliceLine: "expiry-time",
		`alice valid-before="29990101" ` + aliceLine: "valid-before",
		`alice valid-after="29990101" ` + aliceLine:  "valid-after",
		`command="backup --all" ` + aliceLine:        "command",
		`from="192.0.2.0/24" ` + aliceLine:           "from",
		`alice namespaces="git" ` + aliceLine:        "namespaces",
		`alice namespaces="*,!rlncast" ` + aliceLine: "namespaces",
		`alice namespaces="[r]lncast" ` + aliceLine:  "namespaces",
		`restrict,weekdays-only ` + aliceLine:        "unknown option",
		aliceLine + "\n@revoked * " + aliceLine:      "revoked by line 3",
		"@revoked " + aliceLine + "\n" + aliceLine:   "line 3: it is revoked by line 2",
		strings.Repeat(sample("rsa.pub")+"\n", 12):   "and 2 more",
	} {
		trust, err := ReadTrust(write(t, bobLine+"\n"+line))
		if err != nil || !sameKeys(trust.Keys, bob) || !strings.HasPrefix(trust.LeftOut, "line 2: ") || !strings.Contains(trust.LeftOut, want) {
			t.Errorf("%q: %v, %v; want a note of %q", line, trust, err, want)
		}
		if _, err := ReadTrust(write(t, "\n"+line)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q alone: got %v, want a mention of %q", line, err, want)
		}
	}
}

func TestBadTrustFiles(t *testing.T) {
	second := bobLine + "\n"
	for text, want := range map[string]string{
		" \n":                                "empty",
		"# " + aliceLine:                     "only comments",
		sample("alice"):                      "private key",
		second + sample("carol.pem"):         "private key",
		"PuTTY-User-Key-File-3: ssh-ed25519": "private key",
		sharedKey:                            "shared rlncast key",
		second + "Alice's key":               "line 2: it is not a public key",
		second + aliceLine[:40]:              "line 2: the key is damaged",
		second + "ssh-ed25519":               "line 2: the key is damaged",
		second + "ssh-rsa" + aliceLine[11:]:  "line 2: the key is damaged",
		second + aliceLine + aliceLine:       "line 2: it has two keys",
		second + "\x1b[32m" + aliceLine:      "line 2: it has a terminal's colour codes",
		second + "; " + aliceLine:            "line 2: what stands before",
		second + "do not trust " + aliceLine: "line 2: what stands before",
		second + "@revokd " + aliceLine:      "line 2: what stands before",
		second + sample("bob.rfc4716")[:120]: "line 2: the key that begins here has no END",
	} {
		_, err := ReadTrust(write(t, text))
		wantError(t, text, err, want)
	}
}

var sharedKey = "rlncast-key-1:" + strings.Repeat("5a", 32)

// wantError also checks that the error quotes no long word of the file.
func wantError(t *testing.T, text string, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("%q: got %v, want a mention of %q", text, err, want)
		return
	}
	const longWord = 24
	for word := range strings.FieldsSeq(text) {
		if len(word) >= longWord && strings.Contains(err.Error(), word[:longWord]) {
			t.Errorf("the error quotes the file: %v", err)
		}
	}
}

func FuzzTrust(f *testing.F) {
	f.Add(sample("trust"))
	f.Add(sample("carol.pub.pem"))
	f.Add(`a namespaces="*" ` + aliceLine)
	f.Fuzz(func(t *testing.T, text string) {
		// Like the lines of a file, these are valid UTF-8.
		trust, err := parseTrust(strings.Split(strings.ToValidUTF8(text, "?"), "\n"))
		wrongSize := func(key ed25519.PublicKey) bool { return len(key) != ed25519.PublicKeySize }
		if (err == nil) != (len(trust.Keys) > 0) || slices.ContainsFunc(trust.Keys, wrongSize) {
			t.Errorf("got %v, %v", trust, err)
		}
	})
}
