//go:build !linux

package udp

import (
	"errors"
	"net"
	"net/netip"
	"slices"
	"syscall"
)

const (
	haveNative = false
	// bufferSysctl is the setting that limits a socket's receive buffer. Windows grants any size.
	bufferSysctl = "kern.ipc.maxsockbuf"
	// discardPort serves where a socket is connected only to find a route.
	discardPort = 9
)

func newNative(*Conn, []*net.UDPConn, role) (transport, error) { return nil, errors.ErrUnsupported }

func listenGroup(netip.AddrPort, *net.Interface) (*net.UDPConn, error) {
	return nil, errors.ErrUnsupported
}

// ownGroupsOnly has nothing to do: only Linux delivers other sockets' groups.
func ownGroupsOnly(syscall.RawConn, netip.Addr) error { return nil }

// ownInterfaceOnly has nothing to do: on these systems a membership is for one interface.
func ownInterfaceOnly(syscall.RawConn, *net.Interface) {}

// forbidFragments leaves it to Send, which refuses what exceeds the MTU.
func forbidFragments(*net.UDPConn, netip.Addr) error { return nil }

func allowFragments(*net.UDPConn, netip.Addr) error { return nil }

// subnetsOf returns an interface's subnets. The net package does not tell a point-to-point link's peer.
func subnetsOf(iface *net.Interface) (subnets []netip.Prefix) {
	addrs, _ := iface.Addrs() // An interface that has gone has none.
	for _, a := range addrs {
		subnets = appendSubnet(subnets, a)
	}
	return subnets
}

func routeMTU(_ netip.AddrPort, iface *net.Interface) int { return iface.MTU }

// growReceiveBuffer returns the size that it got. These systems refuse a size
// that is too large, where Linux trims it.
func growReceiveBuffer(s *net.UDPConn, want int) int {
	for want > 0 && s.SetReadBuffer(want) != nil {
		want /= 2
	}
	return want
}

// routeInterface connects a socket, which sends nothing, and returns the index
// of the interface whose address it was given, or 0.
func routeInterface(to netip.Addr) int {
	s, err := net.DialUDP(network(to), nil, net.UDPAddrFromAddrPort(netip.AddrPortFrom(to, discardPort)))
	if err != nil {
		return 0
	}
	from := s.LocalAddr().(*net.UDPAddr).AddrPort().Addr().Unmap().WithZone("")
	_ = s.Close()

	all, _ := hostInterfaces()
	if i := all.find(func(i *hostInterface) bool { return slices.Contains(i.addrs, from) }); i != nil {
		return i.Index
	}
	return 0
}

func isolatedBridges() map[int]bool { return nil }

// sharePort does nothing: on these systems it would let a listener take the sender's reports.
func sharePort(*net.UDPConn, netip.Addr) {}

// linkState reports an interface as down if it is switched off, has no carrier or is gone.
func linkState(_ *net.UDPConn, name string) (index int, up bool) {
	i, err := net.InterfaceByName(name)
	if err != nil {
		return 0, false
	}
	return i.Index, i.Flags&net.FlagUp != 0 && i.Flags&net.FlagRunning != 0
}
