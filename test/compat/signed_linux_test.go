package compat

import (
	"fmt"
	"path/filepath"
	"testing"

	"github.com/rlncast/rlncast/test/harness"
)

// testKey returns the path of one of the project's test keys.
func testKey(t *testing.T, name string) string {
	path, err := filepath.Abs(filepath.Join("../../internal/text/sshkey/testdata", name))
	must(t, err)
	return path
}

func TestSigningAndReleases(t *testing.T) {
	for _, commit := range releases {
		t.Run(commit[:7], func(t *testing.T) {
			old := build(t, commit)
			testSignedToARelease(t, old)
			t.Run("released sender", func(t *testing.T) { testTrustDeclinesARelease(t, old) })
		})
	}
}

// testSignedToARelease has a released receiver take each kind of signed payload, through loss.
func testSignedToARelease(t *testing.T, old release) {
	for _, oneWay := range []bool{false, true} {
		for kind, send := range map[string]func(*testing.T, pair, []string, []string){
			"file": sendFile,
			"tree": sendTree,
			"pipe": sendPipe,
		} {
			t.Run(fmt.Sprintf("%s, one way %v", kind, oneWay), func(t *testing.T) {
				t.Parallel()
				txFlags := []string{"--rate", "30mbit", "--sign-key", testKey(t, "alice")}
				if oneWay {
					txFlags = append(txFlags, "--one-way")
				}
				send(t, pair{rx: old}, txFlags, []string{"--once", "--drop", "5%", "--seed", "1"})
			})
		}
	}
}

func testTrustDeclinesARelease(t *testing.T, old release) {
	t.Parallel()
	net := harness.Loopback(t)
	file := harness.File(t, "a.bin", size)
	rx := net.Receiver(0, "--once", "--trust", testKey(t, "alice.pub"))
	tx := pair{tx: old}.sender(net, file).Start()
	rx.Await("takes only signed transfers")
	tx.Kill()
	rx.Lacks(file)

	succeed(t, net.Sender("--sign-key", testKey(t, "alice"), file), rx)
	rx.Holds(file)
}
