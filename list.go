package rlncast

import (
	"context"
	"net/netip"

	"github.com/rlncast/rlncast/internal/engine/rx"
	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/units"
)

// Offer is a transfer that a sender is announcing. Unless it is Keyed, anyone
// on the network may have made it up. Its Name may hold control characters, so
// quote it for a terminal.
type Offer struct {
	// Sender is the address that the announcements come from.
	Sender netip.AddrPort
	// Keyed says that the transfer is encrypted and authenticated.
	Keyed bool
	// Locked says that the receiver lacks the transfer's key, so that the
	// fields below are unknown. Only List returns such offers.
	Locked bool

	// Name is that of the file or stream, or of a tree's first entry.
	Name string
	Kind report.Kind
	// Size is the payload's length, or 0 for a stream.
	Size units.Size
	// OneWay says that the sender hears no receiver.
	OneWay bool
	// Running says that the sender has begun to send the data.
	Running bool
	// Signer is the fingerprint of the key that signed the offer, as ssh-keygen -l
	// shows it. It is empty if there is no valid signature.
	Signer string
	// Trusted says that ReceiveOptions.Trust has that key.
	Trusted bool
}

// List listens for a second and a half, and returns the transfers that are on
// offer and match opts.Expect, sorted by name. It sends nothing, except to opts.From. With opts.Wait
// it first waits that long for one, and fails with [ErrNoTransfer] if none comes.
func List(ctx context.Context, opts ReceiveOptions) ([]Offer, error) {
	cfg, err := opts.engine()
	if err != nil {
		return nil, exported(err)
	}
	heard, err := rx.List(ctx, cfg)
	var offers []Offer
	for _, offer := range heard {
		offers = append(offers, Offer(offer))
	}
	return offers, exported(err)
}
