package tx

import (
	"cmp"
	"fmt"
	"time"

	"github.com/rlncast/rlncast/internal/files/source"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/proto/sender"
	"github.com/rlncast/rlncast/internal/sys/cores"
	"github.com/rlncast/rlncast/internal/sys/defaults"
	"github.com/rlncast/rlncast/internal/sys/failure"
	"github.com/rlncast/rlncast/internal/sys/secret"
	"github.com/rlncast/rlncast/internal/sys/udp"
	"github.com/rlncast/rlncast/pkg/deadline"
	"github.com/rlncast/rlncast/pkg/units"
	"github.com/rlncast/rlncast/pkg/wire"
)

// minRate still carries about four full packets a second.
const minRate = 50 * units.Kbit

// This fails to compile if an MTU could give packets that receivers refuse.
const _ uint = payload.MaxPacketSize - defaults.MaxMTU

// check finds the mistakes that show before anything is opened.
func (c *Config) check() error {
	params := c.Params
	params.PacketSize = payload.MinPacketSize
	if err := params.Validate(); err != nil {
		return failure.Option(c.Labels, "{Code}, {Field} and {K} do not go together: %w", err)
	}
	maxOmega := cmp.Or(params.Distinct(), deadline.MaxDeadline) - params.K
	switch {
	case c.Omega != nil && (*c.Omega < 0 || *c.Omega > maxOmega):
		return failure.Option(c.Labels, "{Omega} must be from 0 to %d with {Code} %v and {K} %d", maxOmega, params.Code, params.K)
	case c.Rate != 0 && c.Rate < minRate:
		return failure.Option(c.Labels, "{Rate} %v is too low: the least is %v", c.Rate, minRate)
	case c.MTU < defaults.MinMTU || c.MTU > defaults.MaxMTU:
		return failure.Option(c.Labels, "{MTU} must be from %d to %d", defaults.MinMTU, defaults.MaxMTU)
	case c.Timeout < 0:
		return failure.Option(c.Labels, "{Timeout} must not be negative")
	}
	if err := c.CheckUnicast(); err != nil {
		return err
	}
	if err := c.checkSigner(); err != nil {
		return err
	}
	return c.Mode.check(c)
}

// settings fills in what the user left open, now that the payload and the link are known.
func (c *Config) settings(input *source.Input, conn *udp.Conn) (sender.Config, error) {
	info := input.Info()
	// Keys are derived from these two numbers, so they never come from the user's seed.
	id := wire.TransferID(secret.Number())
	sealer := wire.NewSealer(c.Key, id, secret.Number())

	params := c.Params
	before, after := sealer.Margins()
	datagram := min(conn.MaxDatagram(), c.MTU+udp.EthernetHeader-conn.Overhead())
	params.PacketSize = datagram - before - after
	if params.PacketSize < payload.MinPacketSize {
		return sender.Config{}, fmt.Errorf("the MTU of %s leaves no room for data", conn.Interface())
	}

	layout := payload.LayoutOf(params)
	settings := sender.Config{
		ID:         id,
		Sealer:     sealer,
		Info:       info,
		Started:    time.Now(),
		Params:     params,
		Interleave: cmp.Or(c.Interleave, min(defaults.Interleave, layout.MaxInterleave())),
		Helpers:    cores.Spare(),
		Rate:       c.Rate,
		Headers:    units.Size(conn.Overhead()),
		Port:       conn.LocalAddr().Port(),
		Timeout:    c.Timeout,
		Log:        c.Log,
		Labels:     c.Labels,
	}
	if settings.Interleave < 1 || settings.Interleave > layout.MaxInterleave() {
		return settings, failure.Option(c.Labels, "{Interleave} must be from 1 to %d with {K} %d",
			layout.MaxInterleave(), params.K)
	}
	if layout.Generations(info.Size) > payload.MaxGenerations {
		return settings, failure.Option(c.Labels, "{K} %d is too small for %v: a transfer has at most %d generations",
			params.K, units.Size(info.Size), payload.MaxGenerations)
	}
	if c.Loss != nil {
		settings.Loss = c.Loss.Mean()
	}
	if c.Omega != nil {
		settings.Omega = *c.Omega
		settings.Pinned = true
	}
	err := c.Mode.complete(c, input, &settings)
	return settings, err
}

// datagramSize returns the size of a data packet, without the network's headers.
func datagramSize(s *sender.Config) units.Size {
	before, after := s.Sealer.Margins()
	return units.Size(before + s.Params.PacketSize + after)
}
