package sender

import (
	"log/slog"
	"time"

	"github.com/rlncast/rlncast/internal/model/parity"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/proto/proof"
	"github.com/rlncast/rlncast/internal/text/label"
	"github.com/rlncast/rlncast/pkg/codec"
	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/units"
	"github.com/rlncast/rlncast/pkg/wire"
)

// Config describes one transfer. The caller has checked it.
type Config struct {
	ID     wire.TransferID
	Sealer *wire.Sealer
	Info   payload.Info
	// Started is when the transfer started at its first sender. The zero time means now.
	Started time.Time
	// Notary is nil unless the transfer is signed.
	Notary proof.Notary
	// ReadPlain starts to read the payload a second time, in the plain form, for the proofs that
	// relays pass on. It may be nil, and a relay can then pass nothing signed on while it is sent the packed form.
	ReadPlain func() Reading
	// Route is zero unless this is a relay's sender, or that of a direct receiver.
	Route wire.Route
	// Upstream is nil unless this is a relay's sender.
	Upstream Upstream
	// Either Source gives the payload in the plain form, or Forms is set, and the
	// payload goes in the packed form to all receivers that can read that.
	Source payload.Source
	Forms  payload.Forms

	Params codec.Params
	// Interleave is how many generations are sent in turns.
	Interleave int
	// Omega is how many packets beyond its own a generation gets at first.
	Omega int
	// Pinned keeps Omega from following the loss that receivers report.
	Pinned bool
	// Loss is the loss assumed of a receiver until its own has been measured.
	Loss float64
	// Helpers is how many goroutines may encode and seal beside the one that polls.
	Helpers int

	// Rate is the highest rate. It may be 0, for no limit, unless OneWay is set.
	Rate units.Rate
	// Headers is how many bytes the network adds to each datagram.
	Headers units.Size

	// OneWay says that receivers cannot answer.
	OneWay bool
	// Passes is how often a one-way transfer sends the payload; 0 means until Stop.
	Passes int
	// Volley raises the number of announcements at each end of a one-way
	// transfer, for a link that could lose all of the usual number.
	Volley int
	// Promise is what a one-way transfer is planned to survive.
	Promise report.Promise
	// Parity is the outer code of a one-way transfer, if it has one. If its generations
	// are dealt, ParitySource supplies them. Windows the sender makes by itself.
	Parity       parity.Layout
	ParitySource payload.ParitySource
	// Repeats says that every pass has the same packets, and not fresh ones. It is for a
	// carousel with so much parity that source packets are of more use than coded ones.
	Repeats bool
	// BareRows is how many of each stripe's last rows get no packets beyond their own.
	BareRows int

	// Port is where reports arrive. It is only named in messages.
	Port uint16
	// Receivers is how many verified copies are expected; 0 means one for each receiver that joins.
	Receivers int
	// Wait is the longest wait for receivers to join.
	Wait time.Duration
	// Timeout is how long a receiver may be silent before it is given up.
	Timeout time.Duration

	Log *slog.Logger
	// Labels names the options that messages suggest changing.
	Labels label.Set
}

// Upstream is what a relay's sender needs to know of the transfer that the relay receives.
type Upstream interface {
	// Gathering reports whether that transfer's sender is still waiting for receivers to join.
	Gathering() bool
	// Arriving reports whether the relay's own copy is still to be verified.
	Arriving() bool
}

// Offer returns the part of an announcement that never changes.
func (c *Config) Offer() wire.Announce {
	info := &c.Info
	return wire.Announce{
		Params:     c.Params,
		Interleave: uint16(c.Interleave),
		Kind:       uint8(info.Kind),
		Size:       info.Size,
		Entries:    info.Entries,
		LeftOut:    info.LeftOut,
		Named:      info.Named,
		Batch:      info.Batch,
		Manifest:   info.Manifest,
		Mode:       info.Mode,
		ModTime:    info.ModTime,
		Identity:   info.Identity,
		Name:       info.Name,
		Started:    c.Started,
		Route:      c.Route,
	}
}
