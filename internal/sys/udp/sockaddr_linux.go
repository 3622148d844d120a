package udp

import (
	"encoding/binary"
	"net"
	"net/netip"
	"strconv"

	"golang.org/x/sys/unix"
)

// mmsghdr is the element of sendmmsg's and recvmmsg's vectors.
type mmsghdr struct {
	unix.Msghdr
	length uint32 // The kernel sets it to the number of bytes transferred.
}

// rawAddr is a sockaddr_in or a sockaddr_in6.
type rawAddr [unix.SizeofSockaddrInet6]byte

// These are the offsets of the fields in a rawAddr. The address family is at its start.
const (
	rawPort  = 2
	rawIPv4  = 4
	rawIPv6  = 8
	rawScope = 24
)

// set stores a. Its zone, if any, is iface's name or another's index.
func (r *rawAddr) set(a netip.AddrPort, iface *net.Interface) {
	*r = rawAddr{}
	binary.BigEndian.PutUint16(r[rawPort:], a.Port())
	if a.Addr().Is4() {
		binary.NativeEndian.PutUint16(r[:], unix.AF_INET)
		*(*[4]byte)(r[rawIPv4:]) = a.Addr().As4()
		return
	}
	binary.NativeEndian.PutUint16(r[:], unix.AF_INET6)
	*(*[16]byte)(r[rawIPv6:]) = a.Addr().As16()
	binary.NativeEndian.PutUint32(r[rawScope:], zoneIndex(a.Addr(), iface))
}

// get is the inverse of set.
func (r *rawAddr) get(iface *net.Interface) netip.AddrPort {
	port := binary.BigEndian.Uint16(r[rawPort:])
	if binary.NativeEndian.Uint16(r[:]) == unix.AF_INET {
		return netip.AddrPortFrom(netip.AddrFrom4([4]byte(r[rawIPv4:])), port)
	}

	a := netip.AddrFrom16([16]byte(r[rawIPv6:]))
	scope := binary.NativeEndian.Uint32(r[rawScope:])
	return netip.AddrPortFrom(withZoneIndex(a, scope, iface), port)
}

// zoneIndex returns the index of the interface that a's zone names, or 0. The zone is iface's name or another's index.
func zoneIndex(a netip.Addr, iface *net.Interface) uint32 {
	switch a.Zone() {
	case "":
		return 0
	case iface.Name:
		return uint32(iface.Index)
	}
	index, _ := strconv.Atoi(a.Zone())
	return uint32(index)
}

// withZoneIndex is the inverse of zoneIndex.
func withZoneIndex(a netip.Addr, index uint32, iface *net.Interface) netip.Addr {
	switch int(index) {
	case 0:
		return a
	case iface.Index:
		return a.WithZone(iface.Name)
	}
	return a.WithZone(strconv.Itoa(int(index)))
}
