package receiver

import (
	"fmt"
	"net/netip"

	"github.com/rlncast/rlncast/internal/proto/proof"
	"github.com/rlncast/rlncast/pkg/wire"
)

// offer is an announcement of a transfer that the receiver has not taken. The
// announcement is borrowed, so an offer must not be kept.
type offer struct {
	id       wire.TransferID
	announce *wire.Announce
	from     netip.AddrPort
	// verifier is nil unless the offer's signature has been checked, and the rest are to be.
	verifier *proof.Verifier
}

// original returns the id by which the transfer's first sender knows it.
func (o offer) original() wire.TransferID { return o.announce.OriginalID(o.id) }

// String tells the offer from others for a user, by its name, size and sender.
func (o offer) String() string {
	return fmt.Sprintf("%q (%v) from %v", o.announce.Name, shapeOf(o.announce), o.from.Addr())
}

// sameSource reports whether two transfers send the same, unchanged source.
func sameSource(a, b *wire.Announce) bool {
	return a.Name == b.Name && a.Identity == b.Identity
}
