package udp

import (
	"fmt"
	"net"
	"net/netip"
	"time"
)

// SendBatchTo transmits b to one host as datagrams of size bytes, of which the last
// may be shorter. They leave from the sender's port, over the interface that the
// routes choose, and are fragmented if the path needs that. If from is valid it is
// their source, which should be the Datagram.To of the host's request.
//
// It does not wait. It returns the end of b for which this host's queue has no room yet,
// and what cannot be sent for another reason is lost without an error. An error means
// that the Conn is closed, or that no network could carry such a batch. It may open
// a socket, so call it in the network namespace that the Conn was opened in.
func (c *Conn) SendBatchTo(b []byte, size int, to netip.AddrPort, from netip.Addr) (unsent []byte, err error) {
	c.inUse.Lock()
	defer c.inUse.Unlock()
	to = unmapped(to)
	from = from.Unmap()
	size = min(size, len(b))
	switch {
	case c.closed.Load():
		return nil, net.ErrClosed
	case len(b) == 0:
		return nil, nil
	case size < 1 || size > maxPayload:
		return nil, fmt.Errorf("cannot send datagrams of %d bytes", size)
	case !isHost(to) || to.Addr().Is4() != c.local.Addr().Is4():
		return nil, nil // The address came from the network, and is as good as unreachable.
	}

	if from.Is4() != to.Addr().Is4() || from.IsMulticast() {
		from = netip.Addr{}
	}
	return c.io.sendBatchTo(b, size, to, from), nil
}

// subnetCache spares the system most questions about an interface's addresses.
type subnetCache struct {
	subnets []netip.Prefix
	expires time.Time
}

// Subnets returns the subnets of the interface in use, as they were at most half a
// second ago. They include IPv6's link-local one and, on Linux, the peer of a
// point-to-point link. A prefix contains no address that has a zone.
//
// Call it in the network namespace that the Conn was opened in, and do not change the result.
func (c *Conn) Subnets() []netip.Prefix {
	now := time.Now()
	if !now.Before(c.subnets.expires) {
		c.subnets = subnetCache{subnets: subnetsOf(&c.link.iface), expires: now.Add(checkEvery)}
	}
	return c.subnets.subnets
}

// appendSubnet appends the subnet of an interface's address.
func appendSubnet(subnets []netip.Prefix, a net.Addr) []netip.Prefix {
	prefix, err := netip.ParsePrefix(a.String())
	if err != nil {
		return subnets
	}
	return append(subnets, prefix.Masked())
}
