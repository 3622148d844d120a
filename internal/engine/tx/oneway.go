package tx

import (
	"cmp"
	"context"
	"time"

	"github.com/rlncast/rlncast/internal/files/source"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/proto/sender"
	"github.com/rlncast/rlncast/internal/sys/defaults"
	"github.com/rlncast/rlncast/internal/sys/failure"
	"github.com/rlncast/rlncast/internal/sys/udp"
	"github.com/rlncast/rlncast/pkg/fit"
	"github.com/rlncast/rlncast/pkg/units"
)

// OneWay is the Mode in which no receiver is heard, so the overhead is planned in advance.
type OneWay struct {
	Passes int     // Zero repeats until the transfer is stopped.
	Outage float64 // The accepted chance that the payload does not arrive.
	// Confidence is how sure a plan from a trace is to be.
	Confidence float64
	Parity     *units.Share // Nil leaves it to the plan.
}

func (o OneWay) check(c *Config) error {
	if !(o.Outage > 0 && o.Outage < 1) {
		return failure.Option(c.Labels, "{Outage} must be a chance above 0 and below 1")
	}
	if err := fit.CheckConfidence(o.Confidence); err != nil {
		return failure.Option(c.Labels, "{Confidence}: %w", err)
	}
	if o.Parity != nil && !(*o.Parity >= 0 && *o.Parity <= 1) {
		return failure.Option(c.Labels, "{Parity} must be from 0 to 100%%")
	}
	return nil
}

func (OneWay) dial(ctx context.Context, c *Config) (*udp.Endpoint, error) {
	net := c.Net
	net.NeedsCarrier = true
	net.Port = cmp.Or(net.Port, new(uint16)) // No report will come, so any port does.
	return udp.Await(ctx, net, udp.Dial, c.linkDeadline(time.Now()))
}

func (o OneWay) complete(c *Config, input *source.Input, settings *sender.Config) error {
	if o.Passes != 1 && settings.Info.Kind == payload.Stream {
		return failure.Option(c.Labels, "{Passes} must be 1 for standard input or a pipe, which cannot be read twice")
	}
	settings.OneWay = true
	settings.Passes = o.Passes
	settings.Rate = cmp.Or(c.Rate, defaults.OneWayRate)
	return o.plan(c, input, settings)
}

func (o OneWay) start(endpoint *udp.Endpoint, settings sender.Config, machine *sender.Sender) outlet {
	// With the digest, a receiver that has the file already can leave at once. And one
	// that has the rest from an earlier run does not depend on hearing the end of this one.
	machine.Hurry()
	return watchDepartures(endpoint.Conn(), settings)
}

func (OneWay) follow(time.Time, *sender.Hub) {}

func (OneWay) stopCause(ctx context.Context) error { return failure.Interrupted(ctx) }

func (o OneWay) waitsForever() bool { return o.Passes == 0 }
