package tx

import (
	"context"
	"time"

	"github.com/rlncast/rlncast/internal/files/source"
	"github.com/rlncast/rlncast/internal/proto/sender"
	"github.com/rlncast/rlncast/internal/sys/udp"
	"github.com/rlncast/rlncast/pkg/report"
)

// Mode is all that differs between a transfer with feedback and a one-way transfer.
type Mode interface {
	// check finds the mistakes in the mode's own options.
	check(c *Config) error
	// dial opens the socket, and waits for a network if the host has none yet.
	dial(ctx context.Context, c *Config) (*udp.Endpoint, error)
	// complete fills in the mode's part of the sender's settings.
	complete(c *Config, input *source.Input, settings *sender.Config) error
	// start is called just before the first datagram.
	start(endpoint *udp.Endpoint, settings sender.Config, machine *sender.Sender) outlet
	// follow is called between batches.
	follow(now time.Time, hub *sender.Hub)
	// stopCause returns what receivers are told once ctx has ended.
	stopCause(ctx context.Context) error
	// waitsForever reports whether the transfer outlasts a link that is down for any time.
	waitsForever() bool
}

var (
	_ Mode = Feedback{}
	_ Mode = OneWay{}
	_ Mode = (*Onward)(nil)
)

// outlet takes a sender's datagrams to the network.
type outlet interface {
	send(ctx context.Context, batch sender.Batch, from *sender.Sender) error
	// correct brings the counts of a transfer that has ended in line with what left the host.
	correct(sent *report.Sent, failed bool)
	close()
}

// linkDeadline returns when to give up on a link that has been down since a
// given moment. The zero time means never.
func (c *Config) linkDeadline(downSince time.Time) time.Time {
	if c.Mode.waitsForever() {
		return time.Time{}
	}
	return downSince.Add(c.Timeout)
}
