package udp

import (
	"net"
	"net/netip"
	"unsafe"

	"golang.org/x/sys/unix"
)

// The control messages IP_PKTINFO and IPV6_PKTINFO carry this host's address in a
// datagram: the destination of one that arrives, and the source of one that leaves.

// askForDestination makes a socket tell which address each datagram was sent to.
func askForDestination(fd int, family netip.Addr) error {
	if family.Is4() {
		return unix.SetsockoptInt(fd, unix.IPPROTO_IP, unix.IP_PKTINFO, 1)
	}
	return unix.SetsockoptInt(fd, unix.IPPROTO_IPV6, unix.IPV6_RECVPKTINFO, 1)
}

// parseDestination returns the address in the only control message that a sender asks for, or the zero Addr.
func parseDestination(control []byte, iface *net.Interface) netip.Addr {
	if len(control) < unix.CmsgLen(unix.SizeofInet4Pktinfo) {
		return netip.Addr{}
	}
	header := (*unix.Cmsghdr)(unsafe.Pointer(&control[0]))
	value := unsafe.Pointer(&control[unix.CmsgLen(0)])

	switch {
	case header.Level == unix.IPPROTO_IP && header.Type == unix.IP_PKTINFO:
		// Unlike the header's own destination, Spec_dst is never a broadcast address.
		return netip.AddrFrom4((*unix.Inet4Pktinfo)(value).Spec_dst)
	case header.Level == unix.IPPROTO_IPV6 && header.Type == unix.IPV6_PKTINFO:
		info := (*unix.Inet6Pktinfo)(value)
		to := netip.AddrFrom16(info.Addr)
		if to.IsLinkLocalUnicast() {
			return withZoneIndex(to, info.Ifindex, iface)
		}
		return to
	}
	return netip.Addr{}
}

// putSource writes the control message that sends from an address, if that is valid. It returns the room that it took.
func putSource(control []byte, from netip.Addr, iface *net.Interface) int {
	switch {
	case from.Is4():
		value := putControl(control, unix.IPPROTO_IP, unix.IP_PKTINFO, unix.SizeofInet4Pktinfo)
		*(*unix.Inet4Pktinfo)(unsafe.Pointer(&value[0])) = unix.Inet4Pktinfo{Spec_dst: from.As4()}
		return unix.CmsgSpace(unix.SizeofInet4Pktinfo)
	case from.Is6():
		value := putControl(control, unix.IPPROTO_IPV6, unix.IPV6_PKTINFO, unix.SizeofInet6Pktinfo)
		info := unix.Inet6Pktinfo{Addr: from.As16(), Ifindex: zoneIndex(from, iface)}
		*(*unix.Inet6Pktinfo)(unsafe.Pointer(&value[0])) = info
		return unix.CmsgSpace(unix.SizeofInet6Pktinfo)
	}
	return 0
}
