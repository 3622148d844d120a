package tx

import (
	"context"
	"crypto/ed25519"
	"crypto/rand"

	"github.com/rlncast/rlncast/internal/files/digest"
	"github.com/rlncast/rlncast/internal/proto/proof"
	"github.com/rlncast/rlncast/internal/proto/sender"
	"github.com/rlncast/rlncast/internal/sys/failure"
)

func (c *Config) checkSigner() error {
	if c.Signer == nil {
		return nil
	}
	if _, isEd25519 := c.Signer.Public().(ed25519.PublicKey); !isEd25519 {
		return failure.Option(c.Labels, "{Signer}: %w", proof.ErrNotEd25519)
	}
	return nil
}

// sign has the user's key sign the offer, if there is a key. An agent may wait
// for its user, so the signature is not waited for once ctx has ended.
func (c *Config) sign(ctx context.Context, settings *sender.Config) error {
	if c.Signer == nil {
		return nil
	}
	type result struct {
		signer *proof.Signer
		err    error
	}
	signed := make(chan result, 1)
	id := settings.ID
	offer := settings.Offer()
	go func() {
		signer, err := proof.NewSigner(c.Signer, id, offer, digest.Of, rand.Reader)
		signed <- result{signer, err}
	}()
	select {
	case r := <-signed:
		if r.err == nil {
			settings.Notary = r.signer
		}
		return r.err
	case <-ctx.Done():
		return failure.Interrupted(ctx)
	}
}
