package udp

import (
	"net"
	"net/netip"
)

// network returns the net package's name for UDP in a's family.
func network(a netip.Addr) string {
	if a.Is4() {
		return "udp4"
	}
	return "udp6"
}

// unspecified returns the wildcard address of a's family.
func unspecified(a netip.Addr) netip.Addr {
	if a.Is4() {
		return netip.IPv4Unspecified()
	}
	return netip.IPv6Unspecified()
}

// unmapped turns an IPv4-mapped IPv6 address into the IPv4 address.
func unmapped(a netip.AddrPort) netip.AddrPort {
	return netip.AddrPortFrom(a.Addr().Unmap(), a.Port())
}

// isHost reports whether a is a port of one host.
func isHost(a netip.AddrPort) bool {
	return a.IsValid() && a.Port() != 0 && !a.Addr().IsMulticast() && !a.Addr().IsUnspecified()
}

// scoped gives a the interface's zone if it means nothing without one.
func scoped(a netip.Addr, iface *net.Interface) netip.Addr {
	if a.IsLinkLocalUnicast() || a.IsLinkLocalMulticast() || a.IsInterfaceLocalMulticast() {
		return a.WithZone(iface.Name)
	}
	return a.WithZone("")
}

func udpAddr(a netip.Addr) net.Addr { return &net.UDPAddr{IP: a.AsSlice()} }
