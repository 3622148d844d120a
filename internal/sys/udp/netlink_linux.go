package udp

import (
	"net"
	"net/netip"
	"slices"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// routeInterface returns the index of the interface that leads to an address,
// or 0 if none does.
func routeInterface(to netip.Addr) int {
	// A sandbox may forbid netlink, but then no interface is listed either.
	routes, err := netlink.RouteGet(to.AsSlice())
	if err != nil || len(routes) == 0 {
		return 0
	}
	return routes[0].LinkIndex
}

// subnetsOf returns an interface's subnets, with the peers of its point-to-point addresses.
func subnetsOf(iface *net.Interface) (subnets []netip.Prefix) {
	device := &netlink.Device{LinkAttrs: netlink.LinkAttrs{Index: iface.Index}}
	addrs, _ := netlink.AddrList(device, netlink.FAMILY_ALL) // An interface that has gone has none.
	for _, a := range addrs {
		subnets = appendSubnet(subnets, a.IPNet)
		if a.Peer != nil {
			subnets = appendSubnet(subnets, a.Peer)
		}
	}
	return subnets
}

// hasQdisc reports whether an interface has a qdisc of that kind, at the root
// or below it.
func hasQdisc(index int, kind string) bool {
	device := &netlink.Device{LinkAttrs: netlink.LinkAttrs{Index: index}}
	qdiscs, _ := netlink.QdiscList(device)
	return slices.ContainsFunc(qdiscs, func(q netlink.Qdisc) bool { return q.Type() == kind })
}

// isolatedBridges returns the indexes of the bridges that have no port with a
// carrier. Such a bridge leads nowhere, though it may claim a carrier itself.
func isolatedBridges() map[int]bool {
	links, _ := netlink.LinkList()
	return isolatedAmong(links)
}

// isolatedAmong is isolatedBridges for a list of all interfaces.
func isolatedAmong(links []netlink.Link) map[int]bool {
	isolated := map[int]bool{}
	for _, l := range links {
		if l.Type() == "bridge" {
			isolated[l.Attrs().Index] = true
		}
	}
	for _, l := range links {
		if l.Attrs().RawFlags&unix.IFF_LOWER_UP != 0 {
			delete(isolated, l.Attrs().MasterIndex)
		}
	}
	return isolated
}
