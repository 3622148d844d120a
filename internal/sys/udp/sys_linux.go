package udp

import (
	"fmt"
	"net"
	"net/netip"
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

const (
	haveNative = true
	// bufferSysctl is the setting that limits a socket's receive buffer.
	bufferSysctl = "net.core.rmem_max"
)

// withFD runs f on a socket's descriptor.
func withFD(s syscall.Conn, f func(fd int) error) error {
	raw, err := s.SyscallConn()
	if err != nil {
		return err
	}
	return withRawFD(raw, f)
}

func withRawFD(raw syscall.RawConn, f func(fd int) error) error {
	var result error
	err := raw.Control(func(fd uintptr) { result = f(int(fd)) })
	if err != nil {
		return err
	}
	return result
}

func reuseAddress(fd int) error { return unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_REUSEADDR, 1) }

// listenGroup opens a socket that hears one group on one interface for as
// long as any socket of the host is a member. It is bound to the group's own
// address, which the net package cannot do.
func listenGroup(group netip.AddrPort, iface *net.Interface) (*net.UDPConn, error) {
	family, at := sockaddr(group, iface)
	fd, err := unix.Socket(family, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return nil, os.NewSyscallError("socket", err)
	}
	file := os.NewFile(uintptr(fd), "udp")
	defer func() { _ = file.Close() }()

	// Before Linux 5.7 this needs privilege. Without it the socket also hears
	// the group on interfaces where other programs have joined it.
	_ = unix.BindToDevice(fd, iface.Name)
	if err := reuseAddress(fd); err != nil {
		return nil, os.NewSyscallError("setsockopt", err)
	}
	if err := unix.Bind(fd, at); err != nil {
		return nil, fmt.Errorf("bind %s: %w", group, err)
	}

	s, err := net.FilePacketConn(file)
	if err != nil {
		return nil, err
	}
	return s.(*net.UDPConn), nil
}

func sockaddr(a netip.AddrPort, iface *net.Interface) (family int, _ unix.Sockaddr) {
	if a.Addr().Is4() {
		return unix.AF_INET, &unix.SockaddrInet4{Port: int(a.Port()), Addr: a.Addr().As4()}
	}
	return unix.AF_INET6, &unix.SockaddrInet6{Port: int(a.Port()), Addr: a.Addr().As16(), ZoneId: uint32(iface.Index)}
}

// ownGroupsOnly keeps a socket on the wildcard address from hearing groups
// that other sockets have joined.
func ownGroupsOnly(raw syscall.RawConn, group netip.Addr) error {
	return withRawFD(raw, func(fd int) error {
		if group.Is4() {
			return unix.SetsockoptInt(fd, unix.IPPROTO_IP, unix.IP_MULTICAST_ALL, 0)
		}
		return unix.SetsockoptInt(fd, unix.IPPROTO_IPV6, unix.IPV6_MULTICAST_ALL, 0)
	})
}

// ownInterfaceOnly keeps a socket from hearing its group on other interfaces, which
// ownGroupsOnly does only for IPv4. Before Linux 5.7 it needs privilege.
func ownInterfaceOnly(raw syscall.RawConn, iface *net.Interface) {
	_ = withRawFD(raw, func(fd int) error { return unix.BindToDevice(fd, iface.Name) })
}

// sharePort lets listeners of a group on the port that a sender holds start
// after it. Set after binding, the option does not let a second sender in.
func sharePort(s *net.UDPConn, group netip.Addr) {
	raw, err := s.SyscallConn()
	if err != nil {
		return
	}
	if err := ownGroupsOnly(raw, group); err != nil {
		return // The sender would hear the listeners' group as if it were reports.
	}
	_ = withRawFD(raw, reuseAddress)
}

// forbidFragments makes a datagram that exceeds the path's MTU an error.
func forbidFragments(s *net.UDPConn, group netip.Addr) error {
	return withFD(s, func(fd int) error {
		if group.Is4() {
			return unix.SetsockoptInt(fd, unix.IPPROTO_IP, unix.IP_MTU_DISCOVER, unix.IP_PMTUDISC_DO)
		}
		return unix.SetsockoptInt(fd, unix.IPPROTO_IPV6, unix.IPV6_MTU_DISCOVER, unix.IPV6_PMTUDISC_DO)
	})
}

// allowFragments undoes forbidFragments.
func allowFragments(s *net.UDPConn, family netip.Addr) error {
	return withFD(s, func(fd int) error { return allowFragmentsOn(fd, family) })
}

// allowFragmentsOn lets this host fragment a socket's datagrams. With IPv4 routers
// may too, so a narrow path works even where its ICMP messages are filtered.
func allowFragmentsOn(fd int, family netip.Addr) error {
	if family.Is4() {
		return unix.SetsockoptInt(fd, unix.IPPROTO_IP, unix.IP_MTU_DISCOVER, unix.IP_PMTUDISC_DONT)
	}
	return unix.SetsockoptInt(fd, unix.IPPROTO_IPV6, unix.IPV6_MTU_DISCOVER, unix.IPV6_PMTUDISC_WANT)
}

// routeMTU is the MTU of the route to an address, which may be below the
// interface's. Connecting a socket sends nothing.
func routeMTU(to netip.AddrPort, iface *net.Interface) int {
	s, err := ephemeral(to.Addr())
	if err != nil {
		return iface.MTU
	}
	defer func() { _ = s.Close() }()
	if to.Addr().IsMulticast() {
		if err := multicastOptions(s, to.Addr()).SetMulticastInterface(iface); err != nil {
			return iface.MTU
		}
	}

	var mtu int
	err = withFD(s, func(fd int) (err error) {
		family, at := sockaddr(to, iface)
		if err := unix.Connect(fd, at); err != nil {
			return err
		}
		if family == unix.AF_INET {
			mtu, err = unix.GetsockoptInt(fd, unix.IPPROTO_IP, unix.IP_MTU)
		} else {
			mtu, err = unix.GetsockoptInt(fd, unix.IPPROTO_IPV6, unix.IPV6_MTU)
		}
		return err
	})
	if err != nil {
		return iface.MTU
	}
	return mtu
}

// growReceiveBuffer returns the size that it got. With CAP_NET_ADMIN the
// system's limit does not apply.
func growReceiveBuffer(s *net.UDPConn, want int) (got int) {
	_ = withFD(s, func(fd int) (err error) {
		if err := unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, want); err != nil {
			_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUF, want)
		}
		got, err = unix.GetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUF)
		return err
	})
	return got / 2 // The kernel doubles the size for its bookkeeping, and reports that.
}

// linkState reports an interface of s's network namespace as down if it is
// switched off, has no carrier or is gone.
func linkState(s *net.UDPConn, name string) (index int, up bool) {
	err := withFD(s, func(fd int) error {
		req, err := unix.NewIfreq(name)
		if err != nil {
			return err
		}
		if err := unix.IoctlIfreq(fd, unix.SIOCGIFINDEX, req); err != nil {
			return err
		}
		index = int(req.Uint32())

		if err := unix.IoctlIfreq(fd, unix.SIOCGIFFLAGS, req); err != nil {
			return err
		}
		up = req.Uint16()&unix.IFF_RUNNING != 0
		return nil
	})
	return index, up && err == nil
}
