package tx

import (
	"context"
	"log/slog"
	"time"

	"github.com/rlncast/rlncast/internal/files/source"
	"github.com/rlncast/rlncast/internal/proto/sender"
	"github.com/rlncast/rlncast/internal/sys/failure"
	"github.com/rlncast/rlncast/internal/sys/udp"
	"github.com/rlncast/rlncast/pkg/report"
)

// Feedback is the Mode in which receivers report what they lack, and the sender
// repairs it until each has a verified copy.
type Feedback struct {
	Receivers int // Zero serves whoever answers.
	Wait      time.Duration
}

func (f Feedback) check(c *Config) error {
	switch {
	case f.Receivers < 0:
		return failure.Option(c.Labels, "{Receivers} must not be negative")
	case f.Receivers > sender.MaxMachines:
		return failure.Option(c.Labels, "{Receivers} must be at most %d; {OneWay} serves any number", sender.MaxMachines)
	}
	return nil
}

func (f Feedback) dial(ctx context.Context, c *Config) (*udp.Endpoint, error) {
	return udp.Await(ctx, c.Net, udp.Dial, time.Now().Add(f.Wait))
}

func (f Feedback) complete(_ *Config, _ *source.Input, settings *sender.Config) error {
	settings.Receivers = f.Receivers
	settings.Wait = f.Wait
	return nil
}

func (Feedback) start(endpoint *udp.Endpoint, settings sender.Config, _ *sender.Sender) outlet {
	if settings.Receivers > sender.MaxReceivers {
		settings.Log.Warn("only so many receivers can report to one sender: the rest have to be behind relays",
			slog.Int("most", sender.MaxReceivers))
	}
	settings.Log.Info("waiting for receivers", slog.Int("report_port", int(settings.Port)))
	return socket{endpoint}
}

func (Feedback) follow(time.Time, *sender.Hub) {}

func (Feedback) stopCause(ctx context.Context) error { return failure.Interrupted(ctx) }

func (Feedback) waitsForever() bool { return false }

// socket is the outlet of a transfer with feedback. It does not check that
// datagrams leave the host, since the receivers say what arrived.
type socket struct{ endpoint *udp.Endpoint }

func (s socket) send(_ context.Context, batch sender.Batch, _ *sender.Sender) error {
	return s.endpoint.Conn().Send(batch.Bytes, batch.Size)
}

func (socket) correct(*report.Sent, bool) {}

func (socket) close() {}
