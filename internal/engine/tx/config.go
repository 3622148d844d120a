// Package tx runs one transfer: it joins a source, the sender's state machine,
// a socket and the clock.
package tx

import (
	"crypto"
	"log/slog"
	"net/netip"
	"time"

	"github.com/rlncast/rlncast/internal/files/pack"
	"github.com/rlncast/rlncast/internal/files/source"
	"github.com/rlncast/rlncast/internal/sys/udp"
	"github.com/rlncast/rlncast/internal/text/label"
	"github.com/rlncast/rlncast/pkg/codec"
	"github.com/rlncast/rlncast/pkg/netem"
	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/units"
	"github.com/rlncast/rlncast/pkg/wire"
)

// Config is a transfer as its user asked for it. Package rlncast documents the
// options, and has filled in their defaults. A field may be zero only if its
// comment says what that means.
type Config struct {
	// Open opens the payload.
	Open func() (*source.Input, error)

	Net udp.Config
	MTU int
	Key *wire.Key // Nil sends in the clear.
	// Signer is nil unless the transfer is signed here.
	Signer crypto.Signer
	// Unicast has the networks of direct receivers. Nil stands for the interface's own.
	Unicast []netip.Prefix

	// Params lacks its PacketSize, which depends on the link.
	Params     codec.Params
	Omega      *int // Nil chooses it from the loss.
	Interleave int  // Zero is the default, or less if generations are large.

	Compression pack.Compression

	Rate units.Rate  // Zero leaves it to the mode.
	Loss *netem.Loss // Nil leaves it to the mode.

	// Mode is Feedback, OneWay or Onward.
	Mode    Mode
	Timeout time.Duration

	Log    *slog.Logger
	Labels label.Set
	// OnProgress, unless nil, is called off the packet loop, and may keep its argument.
	OnProgress func(Progress)
}

// Progress is a transfer at one moment, as rlncast.SendProgress describes it.
type Progress struct {
	Report  report.Sender
	Waiting bool
	Covered units.Size
	Rate    units.Rate
}
