package sshkey

import (
	"bytes"
	"crypto"
	"crypto/ed25519"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"golang.org/x/crypto/ssh"
	"golang.org/x/crypto/ssh/agent"
)

const (
	// listTimeout is ample for an agent that is forwarded over a slow link.
	listTimeout = 10 * time.Second
	// signTimeout lets a person confirm the use of a key that was added with ssh-add -c.
	signTimeout = 2 * time.Minute
)

// agentConn is a socket or a named pipe.
type agentConn interface {
	io.ReadWriteCloser
	SetDeadline(time.Time) error
}

// agentSigner signs with a key that ssh-agent holds. It connects for each
// signature, so it needs no closing and is safe for concurrent use.
type agentSigner struct {
	address string
	public  ed25519.PublicKey
	key     ssh.PublicKey
}

// findInAgent fails unless the user's agent holds the private half of a key.
func findInAgent(public ed25519.PublicKey) (*agentSigner, error) {
	key, err := ssh.NewPublicKey(public)
	if err != nil {
		return nil, err
	}
	s := &agentSigner{address: agentAddress(), public: public, key: key}
	if s.address == "" {
		return nil, errors.New("no ssh-agent is running (SSH_AUTH_SOCK is not set)")
	}

	var held []*agent.Key
	err = s.call(listTimeout, func(client agent.Agent) (err error) {
		held, err = client.List()
		return err
	})
	if err != nil {
		return nil, err
	}
	if !slices.ContainsFunc(held, func(k *agent.Key) bool { return bytes.Equal(k.Blob, key.Marshal()) }) {
		return nil, fmt.Errorf("ssh-agent does not hold %s", ssh.FingerprintSHA256(key))
	}
	return s, nil
}

// Public returns an [ed25519.PublicKey].
func (s *agentSigner) Public() crypto.PublicKey { return s.public }

// Sign returns the plain Ed25519 signature of message.
func (s *agentSigner) Sign(_ io.Reader, message []byte, opts crypto.SignerOpts) ([]byte, error) {
	variant, _ := opts.(*ed25519.Options)
	if opts.HashFunc() != 0 || variant != nil && variant.Context != "" {
		return nil, errors.New("ssh-agent makes only plain Ed25519 signatures, with no prehash or context")
	}

	var signature *ssh.Signature
	err := s.call(signTimeout, func(client agent.Agent) (err error) {
		signature, err = client.Sign(s.key, message)
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("cannot sign with %s: %w; see that ssh-add -l lists the key, and confirm its use if asked",
			ssh.FingerprintSHA256(s.key), err)
	}
	if !ed25519.Verify(s.public, message, signature.Blob) {
		return nil, errors.New("ssh-agent returned a signature that is not valid")
	}
	return signature.Blob, nil
}

// call makes one request on a connection of its own.
func (s *agentSigner) call(timeout time.Duration, request func(agent.Agent) error) error {
	deadline := time.Now().Add(timeout)
	conn, err := dialAgent(s.address, deadline)
	if err != nil {
		return fmt.Errorf("ssh-agent cannot be reached (%w)", err)
	}
	defer conn.Close()
	if err := conn.SetDeadline(deadline); err != nil {
		return err
	}

	// Given a connection that it can close, the client would start a goroutine that outlives this call.
	err = request(agent.NewClient(struct{ io.ReadWriter }{conn}))
	switch {
	case err == nil:
		return nil
	case time.Now().Before(deadline):
		return fmt.Errorf("ssh-agent refused (%w)", err)
	}
	return fmt.Errorf("ssh-agent did not answer within %v", timeout)
}
