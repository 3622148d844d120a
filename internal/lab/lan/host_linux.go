package lan

import (
	"errors"
	"fmt"
	"net"
	"net/netip"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

const (
	ipv4PrefixBits = 24
	ipv6PrefixBits = 64
	// minIPv6MTU is the smallest MTU of a link that can carry IPv6 (RFC 8200, section 5).
	minIPv6MTU = 1280
	// loopbackIndex is the index of lo in every network namespace.
	loopbackIndex = 1
)

var ipv4Multicast = netip.MustParsePrefix("224.0.0.0/4")

// Host is one machine, as it is attached to one segment. Its methods act on that attachment.
type Host struct {
	*Namespace
	Name string // tx, rx1, rx2, ...
	// IPv6 is the zero Addr if the kernel or the MTU does not allow IPv6.
	IPv4, IPv6 netip.Addr
	// Port is the name, in the switch's namespace, of the other end of the host's interface.
	Port string

	segment *Segment
	device  string           // Link, or Downlink for a segment's Gateway
	link    netlink.Link     // device, in the host's namespace
	port    netlink.Link     // Port, in the switch's namespace
	routes  []*netlink.Route // These lead to other segments.
}

// newHost adds a machine to the segment. Its addresses and the name of its port end in number.
func (s *Segment) newHost(name string, number byte) (*Host, error) {
	n, err := s.lan.newNamespace()
	if err != nil {
		return nil, err
	}
	// Duplicate address detection would hold IPv6 up for a second, and there is no router to ask for.
	n.trySysctl("ipv6/conf/default/accept_dad", "0")
	n.trySysctl("ipv6/conf/default/router_solicitations", "0")
	return s.attach(n, name, Link, number)
}

// attach gives a machine an interface on the segment.
func (s *Segment) attach(n *Namespace, name, device string, number byte) (*Host, error) {
	h := &Host{
		Namespace: n,
		Name:      name,
		IPv4:      netip.AddrFrom4([4]byte{10, 77, s.number, number}),
		Port:      fmt.Sprintf("p%d", number),
		segment:   s,
		device:    device,
	}
	if s.number > 0 {
		h.Port = fmt.Sprintf("s%d%s", s.number, h.Port)
	}
	if s.lan.config.MTU >= minIPv6MTU {
		if err := n.Sysctl("ipv6/conf/default/disable_ipv6", "0"); err == nil {
			h.IPv6 = netip.MustParseAddr(fmt.Sprintf("fd77:%d::%d", s.number, number))
		}
	}

	if err := h.connect(number); err != nil {
		return nil, fmt.Errorf("connecting %s: %w", name, err)
	}
	return h, h.configure()
}

// connect makes the veth pair between the host and the bridge.
func (h *Host) connect(number byte) (err error) {
	sw := h.lan.Switch
	cable := netlink.NewVeth(h.lan.linkAttrs(h.device))
	cable.HardwareAddr = net.HardwareAddr{2, 0x77, 0, 0, h.segment.number, number}
	cable.PeerName = h.Port
	cable.PeerNamespace = netlink.NsFd(sw.handle)
	if !h.lan.config.Offload {
		cable.GSOMaxSegs = 1 // The kernel then segments any batch before it reaches the link.
	}
	if err := h.netlink.LinkAdd(cable); err != nil {
		return err
	}

	h.link, err = h.netlink.LinkByName(h.device)
	if err != nil {
		return err
	}
	h.port, err = sw.netlink.LinkByName(h.Port)
	if err != nil {
		return err
	}

	loopback := &netlink.Device{LinkAttrs: netlink.LinkAttrs{Index: loopbackIndex}}
	return errors.Join(
		sw.netlink.LinkSetMaster(h.port, h.segment.bridge),
		sw.netlink.LinkSetUp(h.port),
		h.netlink.LinkSetUp(loopback))
}

// configure brings the link up, with the addresses and the routes that going down removes.
func (h *Host) configure() error {
	err := errors.Join(
		h.netlink.AddrReplace(h.link, &netlink.Addr{IPNet: subnet(h.IPv4, ipv4PrefixBits)}),
		h.netlink.LinkSetUp(h.link))
	if err == nil && h.device == Link {
		err = h.netlink.RouteReplace(&netlink.Route{
			LinkIndex: h.link.Attrs().Index,
			Dst:       subnet(ipv4Multicast.Addr(), ipv4Multicast.Bits()),
			Scope:     netlink.SCOPE_LINK,
		})
	}
	if err == nil && h.IPv6.IsValid() {
		address := &netlink.Addr{IPNet: subnet(h.IPv6, ipv6PrefixBits), Flags: unix.IFA_F_NODAD}
		err = h.netlink.AddrReplace(h.link, address)
	}
	for _, route := range h.routes {
		err = errors.Join(err, h.netlink.RouteReplace(route))
	}
	if err != nil {
		return fmt.Errorf("configuring %s: %w", h.Name, err)
	}
	return nil
}

func subnet(a netip.Addr, bits int) *net.IPNet {
	return &net.IPNet{IP: a.AsSlice(), Mask: net.CIDRMask(bits, a.BitLen())}
}

// addNeighbour gives h permanent neighbour entries for peer. Address resolution would
// suffer the loss under test, and its table's limit is shared by the whole machine.
func (h *Host) addNeighbour(peer *Host) error {
	for _, a := range []netip.Addr{peer.IPv4, peer.IPv6} {
		if !a.IsValid() {
			continue
		}
		err := h.netlink.NeighSet(&netlink.Neigh{
			LinkIndex:    h.link.Attrs().Index,
			State:        netlink.NUD_PERMANENT,
			IP:           a.AsSlice(),
			HardwareAddr: peer.link.Attrs().HardwareAddr,
		})
		if err != nil {
			return fmt.Errorf("introducing %s to %s: %w", peer.Name, h.Name, err)
		}
	}
	return nil
}

// Down takes the host's interface down, as `ip link set lan0 down` does.
func (h *Host) Down() error { return h.netlink.LinkSetDown(h.link) }

// Up undoes Down, and restores the addresses and the routes.
func (h *Host) Up() error {
	if err := h.configure(); err != nil {
		return err
	}
	return h.awaitReady()
}

// Unplug pulls the host's cable: its interface stays up, without a carrier.
func (h *Host) Unplug() error { return h.lan.Switch.netlink.LinkSetDown(h.port) }

// Plug undoes Unplug.
func (h *Host) Plug() error {
	if err := h.lan.Switch.netlink.LinkSetUp(h.port); err != nil {
		return err
	}
	return h.awaitReady()
}

// Counters is the traffic on a host's link, Ethernet headers included. What is
// received is counted before SetLoss drops any. An offloaded batch is one packet.
type Counters struct {
	SentPackets, SentBytes         uint64
	ReceivedPackets, ReceivedBytes uint64
}

// Counters reads the counters of the host's link.
func (h *Host) Counters() (Counters, error) {
	link, err := h.netlink.LinkByName(h.device)
	if err != nil {
		return Counters{}, err
	}
	s := link.Attrs().Statistics
	return Counters{
		SentPackets:     s.TxPackets,
		SentBytes:       s.TxBytes,
		ReceivedPackets: s.RxPackets,
		ReceivedBytes:   s.RxBytes,
	}, nil
}
