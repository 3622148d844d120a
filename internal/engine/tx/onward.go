package tx

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/rlncast/rlncast/internal/files/source"
	"github.com/rlncast/rlncast/internal/proto/proof"
	"github.com/rlncast/rlncast/internal/proto/sender"
	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/wire"
)

// ErrAbandoned is the cause of a context's end that stops a transfer without a word
// to its receivers. They then take up one that replaces it, as after a crash.
var ErrAbandoned = errors.New("the transfer was abandoned")

const (
	// onwardWait is how long a relay that has heard no receiver stays for one, however short
	// the transfer. It lets a receiver on a long path call, and ask for unicast.
	onwardWait = time.Second

	// A relay looks at its table every rowsGap, and less often by rowsGapPerRow for each row.
	rowsGap       = 10 * time.Millisecond
	rowsGapPerRow = 50 * time.Microsecond
)

// Onward is the Mode of a relay's sender. It has feedback, and keeps what the first sender has announced.
type Onward struct {
	Feedback
	// Offer is the announcement that the relay has heard, and Route is the way on from here.
	Offer wire.Announce
	Route wire.Route
	// Notary is nil unless the transfer goes on signed.
	Notary   proof.Notary
	Upstream sender.Upstream
	// OnRows is shown the table of receivers many times a second, on the packet loop. It may keep it.
	OnRows func([]report.Peer)

	rowsAt time.Time
}

func (o *Onward) complete(c *Config, _ *source.Input, settings *sender.Config) error {
	size := o.Offer.Params.PacketSize
	if o.Notary != nil && settings.Params.PacketSize < size {
		return fmt.Errorf("its signed packets of %d bytes are too large for this link, which takes %d: %s",
			size, settings.Params.PacketSize, c.Labels.Sprintf("lower the sender's {MTU}"))
	}
	settings.Params.PacketSize = min(settings.Params.PacketSize, size)
	settings.Started = o.Offer.Started
	settings.Route = o.Route
	settings.Notary = o.Notary
	settings.Upstream = o.Upstream
	settings.Wait = onwardWait
	return nil
}

func (o *Onward) follow(now time.Time, hub *sender.Hub) {
	if now.Before(o.rowsAt) {
		return
	}
	rows := hub.Rows()
	o.rowsAt = now.Add(rowsGap + time.Duration(len(rows))*rowsGapPerRow)
	o.OnRows(rows)
}

// The relay says why it stops.
func (*Onward) stopCause(ctx context.Context) error { return context.Cause(ctx) }
