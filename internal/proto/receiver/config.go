package receiver

import (
	"log/slog"
	"math/rand/v2"
	"net/netip"
	"time"

	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/proto/proof"
	"github.com/rlncast/rlncast/internal/text/glob"
	"github.com/rlncast/rlncast/internal/text/label"
	"github.com/rlncast/rlncast/pkg/wire"
)

// Config is what a Receiver needs from its surroundings. Its functions know a transfer
// by its original id, whatever its route.
type Config struct {
	// Name is what senders call this receiver.
	Name string
	// Machine identifies the receiver, and stays the same after a restart.
	Machine uint64
	// Host is as in wire.Status. It is optional.
	Host uint64
	// Destination is as in wire.Status.
	Destination uint64
	// Key, if set, encrypts what the receiver sends.
	Key *wire.Key
	// Random makes sessions, which are also parties to encryption: outside
	// tests its seed must be secret and fresh.
	Random *rand.Rand

	// Trust, unless empty, admits only transfers that one of its keys has signed.
	Trust proof.Trust
	// From, if valid, is a sender to ask directly. Only its transfers are wanted.
	From netip.AddrPort
	// Relay is nil unless transfers are passed on.
	Relay Relay

	// Expect matches the names of the transfers that are wanted.
	Expect glob.Pattern
	// Irreversible says that what is written cannot be taken back, as on a device
	// or a pipe. The receiver then does not guess between offers. It needs Once.
	Irreversible bool
	// ServedBefore, if set, reports whether an earlier run on this host has had a transfer.
	ServedBefore func(wire.TransferID) bool

	// Accept, if set, is asked once about each transfer that is about to be opened,
	// and may decline it with an error. Ended is told of each one that it accepts,
	// unless Irreversible is set. A transfer that ended because its sender went
	// silent is opened anew if the sender comes back, and Accept is asked again.
	Accept func(wire.TransferID, *wire.Announce, netip.AddrPort) error

	// Once makes the receiver take one transfer only.
	Once bool
	// Timeout is how long a sender may be silent before its transfer fails.
	Timeout time.Duration
	// MaxTransfers is how many transfers may be open at once.
	MaxTransfers int

	// Begin opens the place for a transfer's bytes. The proofs are nil unless its signatures are checked.
	Begin func(wire.TransferID, *wire.Announce, payload.Proofs) payload.Sink
	// Record, if set, returns a recorder for each transfer that is opened. If the
	// transfer is taken, Ended is given the recorder back.
	Record func(wire.TransferID, *wire.Announce) payload.Recorder
	// Send carries a datagram to a sender, without keeping it.
	Send func(datagram []byte, to netip.AddrPort)
	// Ended is told of every transfer once. It must close the sink, if there is one.
	Ended func(Outcome)

	Log *slog.Logger
	// Labels names the options that messages suggest changing.
	Labels label.Set
}
