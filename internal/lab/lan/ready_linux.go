package lan

import (
	"errors"
	"slices"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// awaitReady returns once the host can send and receive on this attachment.
func (h *Host) awaitReady() error {
	if err := await(h.Name+"'s link", h.hasCarrier); err != nil {
		return err
	}
	return h.AwaitAddresses()
}

func (h *Host) hasCarrier() (bool, error) {
	link, err := h.netlink.LinkByName(h.device)
	if err != nil {
		return false, err
	}
	port, err := h.lan.Switch.netlink.LinkByName(h.Port)
	if err != nil {
		return false, err
	}
	return link.Attrs().OperState == netlink.OperUp && port.Attrs().OperState == netlink.OperUp, nil
}

// AwaitAddresses returns once every IPv6 address that was added with nodad receives.
// Such an address can be bound at once, but the kernel adds its local route in the
// background, and until then drops what is sent to it.
func (n *Namespace) AwaitAddresses() error {
	return await("the IPv6 addresses", func() (bool, error) {
		ready, err := n.addressesAreLocal()
		if errors.Is(err, netlink.ErrDumpInterrupted) {
			return false, nil // The kernel changed a list while it was being read.
		}
		return ready, err
	})
}

func (n *Namespace) addressesAreLocal() (bool, error) {
	addresses, err := n.netlink.AddrList(nil, netlink.FAMILY_V6)
	if err != nil {
		return false, err
	}
	local := &netlink.Route{Table: unix.RT_TABLE_LOCAL, Type: unix.RTN_LOCAL}
	routes, err := n.netlink.RouteListFiltered(netlink.FAMILY_V6, local, netlink.RT_FILTER_TABLE|netlink.RT_FILTER_TYPE)
	if err != nil {
		return false, err
	}

	for _, address := range addresses {
		leadsThere := func(r netlink.Route) bool { return r.Dst.IP.Equal(address.IP) }
		if address.Flags&unix.IFA_F_NODAD != 0 && !slices.ContainsFunc(routes, leadsThere) {
			return false, nil
		}
	}
	return true, nil
}
