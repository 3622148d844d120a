package udp

import (
	"context"
	"net"
	"net/netip"
	"syscall"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
)

// groupOptions is what x/net's IPv4 and IPv6 connections have in common.
type groupOptions interface {
	JoinGroup(*net.Interface, net.Addr) error
	LeaveGroup(*net.Interface, net.Addr) error
	JoinSourceSpecificGroup(iface *net.Interface, group, source net.Addr) error
	LeaveSourceSpecificGroup(iface *net.Interface, group, source net.Addr) error
	SetMulticastInterface(*net.Interface) error
	SetMulticastLoopback(bool) error
	Close() error
}

// multicastSocket sets the multicast options of a socket of either family.
type multicastSocket struct {
	groupOptions
	setHops func(int) error
}

func multicastOptions(s *net.UDPConn, group netip.Addr) multicastSocket {
	if group.Is4() {
		p := ipv4.NewPacketConn(s)
		return multicastSocket{groupOptions: p, setHops: p.SetMulticastTTL}
	}
	p := ipv6.NewPacketConn(s)
	return multicastSocket{groupOptions: p, setHops: p.SetMulticastHopLimit}
}

// listenWildcard opens a socket that shares the group's port and hears the
// groups that it joins itself. Given a multicast address, the net package
// binds the wildcard one.
func listenWildcard(group netip.AddrPort, iface *net.Interface) (*net.UDPConn, error) {
	lc := net.ListenConfig{Control: func(_, _ string, raw syscall.RawConn) error {
		ownInterfaceOnly(raw, iface)
		return ownGroupsOnly(raw, group.Addr())
	}}
	s, err := lc.ListenPacket(context.Background(), network(group.Addr()), group.String())
	if err != nil {
		return nil, err
	}
	return s.(*net.UDPConn), nil
}
