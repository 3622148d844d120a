package udp

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"

	"github.com/rlncast/rlncast/internal/sys/failure"
)

// A listener that asks a sender directly (Config.Toward) has a direct socket. Its port
// is its own, since all listeners of a host share the group's, and only one of them
// would get a unicast datagram that was sent there.

var errNoMulticast = errors.New("the interface cannot multicast")

// forDirect picks the interface that the user named, or else the one that leads to Config.Toward.
func (all interfaces) forDirect(cfg Config, named *hostInterface, route routeLookup) (choice, error) {
	toward := cfg.Toward.Addr()
	if zone := toward.Zone(); zone != "" {
		zoned := all.named(zone)
		if zoned == nil || cmp.Or(named, zoned) != zoned {
			return choice{}, failure.Option(cfg.Labels,
				"the zone of {From} %s must be one of %s, and the same as any {Interface}", toward, all)
		}
		named = zoned
	}
	switch {
	case named != nil:
		return choice{iface: named.Interface, reason: "as asked"}, nil
	case toward.Is6() && toward.IsLinkLocalUnicast():
		return choice{}, failure.Option(cfg.Labels, "{From} %s is link-local: give {Interface} one of %s", toward, all)
	}

	routed := all.indexed(route(toward))
	if routed == nil {
		return choice{}, cfg.Labels.Errorf("%w: no route to %s; check {From} and this host's network",
			errNoNetwork, toward)
	}
	return choice{iface: routed.Interface, reason: "it has the route to the sender"}, nil
}

// listenDirect opens the direct socket, and the group's sockets if it can.
func (c *Conn) listenDirect() (err error) {
	c.direct, err = ephemeral(c.cfg.Toward.Addr())
	if err != nil {
		return err
	}
	growReceiveBuffer(c.direct, receiveBuffer)

	err = errNoMulticast
	if c.mayOpenGroup() {
		err = c.listen()
	}
	if err == nil {
		return nil
	}
	if c.local.IsValid() {
		return err // It was the transport that failed, and it has closed the sockets.
	}

	c.cfg.Log.Debug("cannot hear the group; only what the sender sends directly will arrive",
		slog.String("interface", c.Interface()), slog.Any("error", err))
	c.directOnly = true
	c.link.replaceable = true
	if c.buffer == 0 {
		c.sizeReceiveBuffer(c.direct) // The group's socket has not warned of a small buffer.
	}
	return c.start(listener)
}

// mayOpenGroup reports whether the group could be heard on the chosen interface. Linux's
// loopback carries multicast without saying so, which is used only if the user names it.
func (c *Conn) mayOpenGroup() bool {
	flags := c.link.iface.Flags
	namedLoopback := flags&net.FlagLoopback != 0 && c.cfg.Interface != ""
	return !c.cfg.Group.Addr().IsMulticast() || flags&net.FlagMulticast != 0 || namedLoopback
}

// SendDirect is SendTo from the direct socket, so that the answers have Datagram.Direct set.
func (c *Conn) SendDirect(datagram []byte, to netip.AddrPort) error {
	c.inUse.Lock()
	defer c.inUse.Unlock()
	to = unmapped(to)
	switch {
	case c.closed.Load():
		return net.ErrClosed
	case c.direct == nil || !to.IsValid() || to.Addr().Is4() != c.cfg.Toward.Addr().Is4():
		return fmt.Errorf("no direct socket can send to %s", to)
	}

	if to.Addr().Is6() && to.Addr().IsLinkLocalUnicast() {
		to = netip.AddrPortFrom(scoped(to.Addr(), &c.link.iface), to.Port())
	}
	return explainSendTo(c.io.sendDirect(datagram, to), to)
}
