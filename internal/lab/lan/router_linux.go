package lan

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"

	"github.com/google/nftables"
	"github.com/google/nftables/expr"
	"github.com/vishvananda/netlink"
)

// Forwarding says what a segment's gateway does with unicast for other hosts.
type Forwarding int

const (
	// Isolated forwards nothing, so only a program on the gateway can join the two sides.
	Isolated Forwarding = iota
	// Routed forwards in both directions.
	Routed
	// Masqueraded is a NAT. What leaves the segment gets the gateway's address and a
	// random port, and only the answers to that come back.
	Masqueraded
)

var (
	everyIPv4 = netip.MustParsePrefix("0.0.0.0/0")
	everyIPv6 = netip.MustParsePrefix("::/0")
)

// startForwarding makes the gateway a router, and gives other hosts their routes through it.
func (s *Segment) startForwarding() error {
	if s.forwarding == Isolated {
		return nil
	}
	err := s.Gateway.Sysctl("ipv4/ip_forward", "1")
	if s.Gateway.IPv6.IsValid() {
		err = errors.Join(err, s.Gateway.Sysctl("ipv6/conf/all/forwarding", "1"))
	}
	for _, h := range s.Receivers {
		err = errors.Join(err, h.addRoutes(everyIPv4, everyIPv6, s.Gateway))
	}
	if s.forwarding == Masqueraded {
		return errors.Join(err, s.Gateway.masquerade())
	}
	return errors.Join(err, s.advertise())
}

// advertise gives a route to the segment to the hosts of each segment above it, as far as routers lead.
func (s *Segment) advertise() (err error) {
	ipv4 := netip.PrefixFrom(s.Gateway.IPv4, ipv4PrefixBits).Masked()
	ipv6 := netip.PrefixFrom(s.Gateway.IPv6, ipv6PrefixBits).Masked()
	for below := s; below.forwarding == Routed; below = below.uplink.segment {
		router := below.uplink
		above := router.segment
		for _, h := range append([]*Host{above.Gateway}, above.Receivers...) {
			if h != router {
				err = errors.Join(err, h.addRoutes(ipv4, ipv6, router))
			}
		}
	}
	return err
}

// addRoutes routes a subnet of each family through a router on the host's segment.
func (h *Host) addRoutes(ipv4, ipv6 netip.Prefix, router *Host) error {
	err := h.addRoute(ipv4, router.IPv4)
	if err != nil || !router.IPv6.IsValid() {
		return err
	}
	return h.addRoute(ipv6, router.IPv6)
}

func (h *Host) addRoute(to netip.Prefix, via netip.Addr) error {
	route := &netlink.Route{LinkIndex: h.link.Attrs().Index, Dst: subnet(to.Addr(), to.Bits()), Gw: via.AsSlice()}
	if err := h.netlink.RouteReplace(route); err != nil {
		return fmt.Errorf("giving %s a route to %s: %w", h.Name, to, err)
	}
	h.routes = append(h.routes, route)
	return nil
}

// masquerade translates what the host forwards from this attachment.
func (h *Host) masquerade() error {
	const register = 1
	conn, err := nftables.New()
	if err != nil {
		return err
	}
	table := conn.AddTable(&nftables.Table{Family: nftables.TableFamilyINet, Name: "nat"})
	chain := conn.AddChain(&nftables.Chain{
		Name:     "out",
		Table:    table,
		Type:     nftables.ChainTypeNAT,
		Hooknum:  nftables.ChainHookPostrouting,
		Priority: nftables.ChainPriorityNATSource,
	})
	index := binary.NativeEndian.AppendUint32(nil, uint32(h.link.Attrs().Index))
	conn.AddRule(&nftables.Rule{Table: table, Chain: chain, Exprs: []expr.Any{
		&expr.Meta{Key: expr.MetaKeyIIF, Register: register},
		&expr.Cmp{Op: expr.CmpOpEq, Register: register, Data: index},
		// A changed port shows up a program that relies on the one that it bound.
		&expr.Masq{FullyRandom: true},
	}})

	if err := h.Do(conn.Flush); err != nil {
		return fmt.Errorf("adding a NAT rule: %w", err)
	}
	return nil
}
