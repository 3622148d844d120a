package tx

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"time"

	"github.com/rlncast/rlncast/internal/files/pack"
	"github.com/rlncast/rlncast/internal/model/plan"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/proto/sender"
	"github.com/rlncast/rlncast/internal/sys/defaults"
	"github.com/rlncast/rlncast/internal/sys/failure"
	"github.com/rlncast/rlncast/internal/sys/udp"
	"github.com/rlncast/rlncast/internal/text/format"
	"github.com/rlncast/rlncast/pkg/codec"
	"github.com/rlncast/rlncast/pkg/deadline"
	"github.com/rlncast/rlncast/pkg/gf"
	"github.com/rlncast/rlncast/pkg/netem"
	"github.com/rlncast/rlncast/pkg/units"
)

// plannedStream is the length that a stream's overhead is planned for, since its own is unknown.
const plannedStream = 100 * units.GiB

// packedGrowthDivisor bounds the headers of the packed form at a sixteenth of the payload.
const packedGrowthDivisor = 16

// The accepted chance of failure is divided among the ways to fail.
const (
	// bulkShare is for a generation of a block that is interleaved in full.
	bulkShare = 0.5
	// announcementShare is for losing every announcement at one end of the transfer.
	announcementShare = 0.01
	// lastBlockShare is for a generation of the last block, which may be shallower.
	lastBlockShare = 1 - bulkShare - announcementShare
)

// OneWay is the Mode in which no receiver is heard, so the overhead is planned in advance.
type OneWay struct {
	Passes int     // Zero repeats until the transfer is stopped.
	Outage float64 // The accepted chance that the payload does not arrive.
}

func (o OneWay) check(c *Config) error {
	if !(o.Outage > 0 && o.Outage < 1) {
		return failure.Option(c.Labels, "{Outage} must be a chance above 0 and below 1")
	}
	return nil
}

func (OneWay) dial(ctx context.Context, c *Config) (*udp.Endpoint, error) {
	net := c.Net
	net.NeedsCarrier = true
	net.Port = cmp.Or(net.Port, new(uint16)) // No report will come, so any port does.
	return udp.Await(ctx, net, udp.Dial, c.linkDeadline(time.Now()))
}

func (o OneWay) complete(c *Config, settings *sender.Config) error {
	if o.Passes != 1 && settings.Info.Kind == payload.Stream {
		return failure.Option(c.Labels, "{Passes} must be 1 for standard input or a pipe, which cannot be read twice")
	}
	settings.OneWay = true
	settings.Passes = o.Passes
	settings.Rate = cmp.Or(c.Rate, defaults.OneWayRate)
	if settings.Pinned {
		return nil
	}
	loss := netem.Independent(defaults.OneWayLoss)
	if c.Loss != nil {
		loss = *c.Loss
	}
	planned, err := planOverhead(*settings, c.Compression == pack.Always, loss, o.Outage)
	if err != nil || settings.Params.K+planned.omega > deadline.MaxDeadline {
		return failure.Option(c.Labels,
			"no overhead meets {Outage} %g at {Loss} %v: lower {K} or {Loss}, or give {Omega} and {Passes}", o.Outage, loss)
	}
	settings.Omega = planned.omega
	settings.Volley = planned.announcements

	promise := fmt.Sprintf("at %s loss, a receiver misses any of the payload with a chance of at most %g",
		format.Percent(loss.Mean()), o.Outage)
	c.Log.Info(promise, slog.Int("k", planned.k), slog.Int("omega", planned.omega), slog.String("rate", settings.Rate.String()))
	return nil
}

func (o OneWay) start(endpoint *udp.Endpoint, settings sender.Config, machine *sender.Sender) outlet {
	if o.Passes != 1 {
		// With the digest, a receiver that has the file already can leave at once.
		machine.Hurry()
	}
	return watchDepartures(endpoint.Conn(), settings)
}

func (o OneWay) waitsForever() bool { return o.Passes == 0 }

// overhead is what a one-way transfer sends beyond its payload.
type overhead struct {
	k             int // The generation size that it was planned for.
	omega         int
	announcements int // The number at each end of the transfer.
}

// planOverhead returns the least overhead with which the payload is lost with no more than the given chance.
func planOverhead(settings sender.Config, packed bool, loss netem.Loss, outage float64) (overhead, error) {
	size := settings.Info.Size
	interleave := settings.Interleave
	if settings.Info.Kind == payload.Stream {
		size = uint64(plannedStream)
		// A stream's generations go out one by one whenever its input is slower than the link.
		interleave = 1
	}
	if packed {
		// Data that does not shrink grows by its records' headers.
		size += size/packedGrowthDivisor + uint64(settings.Params.PacketSize)
	}
	layout := payload.LayoutOf(settings.Params)
	generations := max(layout.Generations(size), 1)

	// A payload of less than one generation needs overhead for its own packets only.
	params := settings.Params
	params.K = max(layout.Place(size).Packets(0), 1)

	bulk, err := plan.File(params, loss, interleave, generations, outage*bulkShare)
	if err != nil {
		return overhead{}, err
	}

	// Bursts hurt a shallow block more.
	lastDepth := cmp.Or(int(generations%uint64(interleave)), interleave)
	if packed {
		lastDepth = 1 // It is not known until the payload has been packed.
	}
	last, err := plan.File(params, loss, lastDepth, uint64(lastDepth), outage*lastBlockShare)
	if err != nil {
		return overhead{}, err
	}

	// Any one announcement will do, as any one packet does for a generation of one.
	single := codec.Params{Code: codec.Systematic, Field: gf.GF256, K: 1}
	repeats, err := plan.Omega(single, loss, 1, outage*announcementShare)
	return overhead{k: params.K, omega: max(bulk, last), announcements: 1 + repeats}, err
}
