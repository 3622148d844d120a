//go:build unix

package sshkey

import (
	"crypto"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"
	"golang.org/x/crypto/ssh/agent"

	"github.com/rlncast/rlncast/test/testenv"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// newSocketPath points SSH_AUTH_SOCK into a new folder. That of t.TempDir can be too long for a socket.
func newSocketPath(t *testing.T) string {
	dir := must(os.MkdirTemp("", "agent"))
	t.Cleanup(func() { os.RemoveAll(dir) })
	path := filepath.Join(dir, "socket")
	t.Setenv("SSH_AUTH_SOCK", path)
	return path
}

// startAgent runs an agent in this process, which holds Bob's key.
func startAgent(t *testing.T) agent.Agent {
	path := newSocketPath(t)
	keyring := agent.NewKeyring()
	if err := keyring.Add(agent.AddedKey{PrivateKey: must(ReadSigner("testdata/bob", typing(t, passphrase)))}); err != nil {
		t.Fatal(err)
	}

	listener := must(net.Listen("unix", path))
	var server sync.WaitGroup
	server.Go(func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			_ = agent.ServeAgent(keyring, conn) // It ends when the client hangs up.
			conn.Close()
		}
	})
	t.Cleanup(func() {
		listener.Close()
		server.Wait()
	})
	return keyring
}

func TestAgentSigns(t *testing.T) {
	keyring := startAgent(t)
	wantSigner(t, "testdata/bob", typing(t), bob)
	wantSigner(t, "testdata/bob.rfc4716", Prompt{}, bob)
	signer := wantSigner(t, "testdata/bob.pub", Prompt{}, bob)

	_, err := ReadSigner("testdata/alice.pub", Prompt{})
	wantError(t, "another key", err, "ssh-agent does not hold SHA256:")
	_, err = signer.Sign(nil, nil, crypto.SHA512)
	wantError(t, "a prehash", err, "only plain Ed25519")

	if err := keyring.RemoveAll(); err != nil {
		t.Fatal(err)
	}
	_, err = signer.Sign(nil, nil, crypto.Hash(0))
	wantError(t, "a removed key", err, "ssh-agent refused")
	wantSigner(t, "testdata/bob", typing(t, passphrase), bob)
}

func TestAgentThatIsGoneOrStuck(t *testing.T) {
	path := newSocketPath(t)
	_, err := ReadSigner("testdata/bob.pub", Prompt{})
	wantError(t, "no socket", err, "cannot be reached")

	listener := must(net.Listen("unix", path))
	defer listener.Close()
	err = (&agentSigner{address: path}).call(50*time.Millisecond, func(client agent.Agent) error {
		_, err := client.List()
		return err
	})
	wantError(t, "no answer", err, "did not answer within 50ms")
}

func TestOpenSSHAgent(t *testing.T) {
	testenv.Tool(t, "ssh-agent", "ssh-add", "ssh-keygen")
	socket := newSocketPath(t)
	server := exec.Command("ssh-agent", "-D", "-a", socket)
	greeting := must(server.StdoutPipe())
	if err := server.Start(); err != nil {
		t.Fatal(err)
	}
	defer func() {
		_ = server.Process.Kill()
		_ = server.Wait() // It has been killed.
	}()
	// The agent prints its address once it listens.
	must(greeting.Read(make([]byte, 1)))

	key := filepath.Join(t.TempDir(), "id")
	must(exec.Command("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", key).Output())
	must(exec.Command("ssh-add", key).Output())
	public := publicKey(string(must(os.ReadFile(key + ".pub"))))
	if IsSecret(wantSigner(t, key+".pub", Prompt{}, public)) || !IsSecret(wantSigner(t, key, Prompt{}, public)) {
		t.Error("the .pub file should use the agent, and the private key should not")
	}
}
