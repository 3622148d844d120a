package rxcmd

import (
	"crypto/ed25519"
	"fmt"

	"go.uber.org/zap"

	"github.com/rlncast/rlncast/internal/text/sshkey"
)

// readTrust returns the keys of --trust, or nil if the path is empty.
func readTrust(path string, log *zap.Logger) ([]ed25519.PublicKey, error) {
	if path == "" {
		return nil, nil
	}
	trust, err := sshkey.ReadTrust(path)
	if err != nil {
		return nil, fmt.Errorf("--trust: %w", err)
	}
	if trust.LeftOut != "" {
		log.Warn("some keys of --trust are left out",
			zap.String("file", path), zap.Int("trusted", len(trust.Keys)), zap.String("cause", trust.LeftOut))
	}
	return trust.Keys, nil
}
