package txcmd

import (
	"context"
	"crypto"
	"errors"
	"fmt"

	"go.uber.org/zap"

	"github.com/rlncast/rlncast/internal/app/prompt"
	"github.com/rlncast/rlncast/internal/text/keyfile"
	"github.com/rlncast/rlncast/internal/text/sshkey"
)

// passphraseTries is as many as ssh allows.
const passphraseTries = 3

var errNobodyToAsk = errors.New("it is protected by a passphrase, and there is no terminal to ask on; " +
	"add the key to ssh-agent with ssh-add")

// readSigner returns the key of --sign-key, or nil if the path is empty.
func readSigner(ctx context.Context, path string, log *zap.Logger) (crypto.Signer, error) {
	if path == "" {
		return nil, nil
	}
	encrypted := false
	ask := func(again bool) ([]byte, error) {
		encrypted = true
		return askPassphrase(ctx, path, again)
	}
	signer, err := sshkey.ReadSigner(path, sshkey.Prompt{Ask: ask, Tries: passphraseTries})
	if err != nil {
		return nil, fmt.Errorf("--sign-key: %w", err)
	}
	if sshkey.IsSecret(signer) && !encrypted && keyfile.Exposed(path) {
		log.Warn("every user of this machine can read the signing key; chmod 600 it", zap.String("file", path))
	}
	return signer, nil
}

func askPassphrase(ctx context.Context, path string, again bool) ([]byte, error) {
	question := "Passphrase for " + path + ": "
	if again {
		question = "That is wrong. " + question
	}
	passphrase, err := prompt.Secret(ctx, question)
	if errors.Is(err, prompt.ErrNoTerminal) {
		return nil, errNobodyToAsk
	}
	return passphrase, err
}
