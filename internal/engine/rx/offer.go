package rx

import (
	"net/netip"

	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/proto/proof"
	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/units"
	"github.com/rlncast/rlncast/pkg/wire"
)

// Offer is a transfer that a sender is announcing, as rlncast.Offer describes it.
type Offer struct {
	Sender  netip.AddrPort
	Keyed   bool
	Locked  bool
	Name    string
	Kind    report.Kind
	Size    units.Size
	OneWay  bool
	Running bool
	Signer  string
	Trusted bool
}

func offerOf(id wire.TransferID, a *wire.Announce, from netip.AddrPort, keyed bool, trust proof.Trust) Offer {
	info := payload.InfoOf(a)
	offer := Offer{
		Sender:  from,
		Keyed:   keyed,
		Name:    info.Name,
		Kind:    report.Kind(info.Kind.String()),
		Size:    units.Size(info.Size),
		OneWay:  a.OneWay,
		Running: a.Elapsed > 0,
	}
	if verifier, err := proof.Verify(id, a); err == nil {
		offer.Signer = verifier.Signer()
		offer.Trusted = trust.Names(a)
	}
	return offer
}
