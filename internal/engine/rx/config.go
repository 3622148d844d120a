// Package rx serves transfers: it joins a socket, the clock, the receiver's
// state machine and a destination.
package rx

import (
	"log/slog"
	"time"

	"github.com/rlncast/rlncast/internal/engine/tx"
	"github.com/rlncast/rlncast/internal/proto/feed"
	"github.com/rlncast/rlncast/internal/proto/proof"
	"github.com/rlncast/rlncast/internal/proto/receiver"
	"github.com/rlncast/rlncast/internal/sys/udp"
	"github.com/rlncast/rlncast/internal/text/glob"
	"github.com/rlncast/rlncast/internal/text/label"
	"github.com/rlncast/rlncast/pkg/netem"
	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/units"
	"github.com/rlncast/rlncast/pkg/wire"
)

// Config is a receiver as its user asked for it. Package rlncast documents the
// options, and has filled in their defaults. A field may be zero only if its
// comment says what that means.
type Config struct {
	Net    udp.Config
	Key    *wire.Key    // Nil takes only transfers in the clear.
	Name   string       // Empty is the host's name.
	Expect glob.Pattern // Zero matches every name.
	Trust  proof.Trust  // Empty takes unsigned transfers too.
	From   Peer         // Zero asks no sender directly.
	// Relay is nil unless transfers are passed on. It says how, and has no payload, code or mode.
	Relay *tx.Config

	Wait         time.Duration // Zero waits for the first transfer for ever.
	Timeout      time.Duration
	MaxTransfers int

	Drop netem.Loss // Zero emulates no loss.
	Seed uint64
	// Record is the folder for each transfer's record. Empty records nothing.
	Record string

	Log    *slog.Logger
	Labels label.Set
	// OnProgress and OnDone, unless nil, are called off the packet loop, one at
	// a time. They may keep their arguments.
	OnProgress func(Progress)
	OnDone     func(Result, error)
}

// Result is a transfer that has ended, as rlncast.Received describes it.
type Result struct {
	Report report.Receiver
	Paths  []string
}

// Progress is a receiver at one moment, as rlncast.ReceiveProgress describes it.
type Progress struct {
	Transfers []Transfer
	Counts    receiver.Counts
	Feeds     []feed.State
}

// Transfer is an open transfer at one moment, as rlncast.Incoming describes it.
type Transfer struct {
	Report  report.Receiver
	State   report.State
	Covered units.Size
}
