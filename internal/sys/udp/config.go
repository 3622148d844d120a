// Package udp carries datagrams between one sender and its receivers, by
// multicast or unicast, over IPv4 or IPv6.
//
// On Linux it moves batches with sendmmsg and recvmmsg, uses segmentation and
// receive offload, and waits in ppoll, outside Go's network poller, which
// would wake a thread for every packet. Elsewhere, or on request, it uses the
// standard library's sockets, one datagram at a time.
package udp

import (
	"cmp"
	"log/slog"
	"net/netip"

	"github.com/rlncast/rlncast/internal/sys/defaults"
	"github.com/rlncast/rlncast/internal/sys/failure"
	"github.com/rlncast/rlncast/internal/text/label"
)

// Config says where a Conn sends or listens.
type Config struct {
	// Group is a multicast group, or the receiver's own address for unicast.
	Group netip.AddrPort
	// Interface is a name or one of the interface's addresses. Empty chooses
	// the one that routes to Group, or else the only one that could. Unicast
	// always follows the routes.
	Interface string
	// Avoid names an interface that an empty Interface chooses for a multicast Group only if no other could reach it.
	Avoid string
	// TTL limits the hops of multicast datagrams. Zero means 1.
	TTL int
	// Source, if valid, is the only sender that a listener hears.
	Source netip.Addr
	// Toward, if valid, is a sender that a listener asks directly. The listener
	// then has a direct socket too, and makes do with that alone if it cannot hear
	// Group. An empty Interface chooses the one that routes to Toward.
	Toward netip.AddrPort
	// Port is the port that a sender sends from and hears reports on, where 0
	// leaves it to the system. Nil is the group's port + 1, if that is free.
	Port *uint16
	// NeedsCarrier makes Dial choose no interface that can reach only this host.
	NeedsCarrier bool
	// NoOffload has every datagram pass through the kernel on its own.
	NoOffload bool
	// Portable forces the code that systems other than Linux use.
	Portable bool
	// SpareProcessor says that the program has raised GOMAXPROCS by one for this
	// Conn, which may then keep its processor during brief waits.
	SpareProcessor bool
	// Log may be nil.
	Log *slog.Logger
	// Labels names the options that messages suggest changing.
	Labels label.Set
}

const (
	// maxTTL is the most that the field in the IP header can hold.
	maxTTL = 255
)

// checked returns the configuration with its defaults filled in and its
// addresses in the form in which sockets report them.
func (c Config) checked() (Config, error) {
	c.Group = unmapped(c.Group)
	c.Source = c.Source.Unmap().WithZone("")
	c.Toward = unmapped(c.Toward)
	c.TTL = cmp.Or(c.TTL, defaults.TTL)
	c.Log = cmp.Or(c.Log, slog.New(slog.DiscardHandler))

	group := c.Group.Addr()
	switch {
	case !group.IsValid():
		return c, failure.Option(c.Labels, "{Group} needs an address and a port, such as 239.255.76.67:7667")
	case group.IsMulticast() && c.Group.Port() == 0:
		return c, failure.Option(c.Labels, "{Group} %s needs a port from 1 to 65535", c.Group)
	case c.TTL < 1 || c.TTL > maxTTL:
		return c, failure.Option(c.Labels, "{TTL} %d is out of range: use 1 to %d", c.TTL, maxTTL)
	case c.Source.IsMulticast() || c.Source.IsUnspecified():
		return c, failure.Option(c.Labels, "{Sender} %s is not a host's address: give the sender's own", c.Source)
	case c.Source.IsValid() && c.Source.Is4() != group.Is4():
		return c, failure.Option(c.Labels, "{Sender} %s and {Group} %s must both be IPv4 or both IPv6",
			c.Source, c.Group)
	case c.Toward.IsValid() && !isHost(c.Toward):
		return c, failure.Option(c.Labels, "{From} %s is not a host's address and port: give the sender's own", c.Toward)
	}
	return c, nil
}

// native reports whether a Conn uses the Linux transport.
func (c Config) native() bool { return haveNative && !c.Portable }
