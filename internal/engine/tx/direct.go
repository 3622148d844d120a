package tx

import (
	"errors"
	"log/slog"
	"net/netip"
	"slices"

	"github.com/rlncast/rlncast/internal/files/source"
	"github.com/rlncast/rlncast/internal/proto/sender"
	"github.com/rlncast/rlncast/internal/sys/failure"
	"github.com/rlncast/rlncast/internal/sys/secret"
	"github.com/rlncast/rlncast/internal/sys/udp"
	"github.com/rlncast/rlncast/pkg/wire"
)

// direct returns what the state machine needs to serve receivers that ask directly.
func (c *Config) direct(input *source.Input, settings *sender.Config, endpoint *udp.Endpoint) sender.Direct {
	packing := c.packing(settings)
	return sender.Direct{
		Key:    c.Key,
		Random: secret.Source(),
		Admits: func(address netip.Addr) bool { return c.admits(address, endpoint.Conn()) },
		Read: func(packed bool) sender.Reading {
			fork := input.Fork()
			// The input's own Close reports what can go wrong with the files.
			reading := sender.Reading{Floor: fork.Floor(), Close: func() { _ = fork.Close() }}
			if packed {
				reading.Forms = fork.Forms(packing, endpoint.Wake)
			} else {
				reading.Source = fork.Start(packing.Layout, endpoint.Wake)
			}
			return reading
		},
	}
}

// explainRejection says once why a receiver's datagram could not be opened, if the key is
// the reason. One that asks directly gets no answer then, so only this end can tell.
func (l *loop) explainRejection(why error, from netip.Addr) {
	var problem string
	switch {
	case l.warnedOfKey:
		return
	case errors.Is(why, wire.ErrWrongKey):
		problem = "a different key"
	case errors.Is(why, wire.ErrSealed):
		problem = "a key, and this sender has none"
	case errors.Is(why, wire.ErrUnsealed):
		problem = "no key"
	default:
		return
	}
	l.warnedOfKey = true
	l.cfg.Log.Warn(l.cfg.Labels.Sprintf("a receiver asks with %s: give both ends the same {Key}", problem),
		slog.String("address", from.String()))
}

// CheckUnicast fails if Unicast has a network that is not valid. A relay asks before its first transfer.
func (c *Config) CheckUnicast() error {
	if slices.ContainsFunc(c.Unicast, func(network netip.Prefix) bool { return !network.IsValid() }) {
		return failure.Option(c.Labels, "{Unicast} has a network that is not valid")
	}
	return nil
}

// admits reports whether a receiver at an address may be sent unicast.
func (c *Config) admits(address netip.Addr, conn *udp.Conn) bool {
	networks := c.Unicast
	if networks == nil {
		// Every link has the same link-local network, so the zone has to be the sending interface.
		if zone := address.Zone(); zone != "" && zone != conn.Interface() {
			return false
		}
		networks = conn.Subnets()
	}
	address = address.WithZone("").Unmap()
	return slices.ContainsFunc(networks, func(network netip.Prefix) bool { return network.Contains(address) })
}
