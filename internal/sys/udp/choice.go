package udp

import (
	"cmp"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"slices"

	"github.com/rlncast/rlncast/internal/sys/failure"
)

// minIPv6MTU is the least MTU that IPv6 allows a link (RFC 8200).
const minIPv6MTU = 1280

// anyInterface stands in for the interface of a listener on the unspecified address.
var anyInterface = net.Interface{Name: "any", MTU: minIPv6MTU}

// Nobody routes the addresses that are kept for documentation (RFC 3849 and
// RFC 5737), so the route to one of them is the default route.
var (
	unroutedIPv6 = netip.MustParseAddr("2001:db8::1")
	unroutedIPv4 = netip.MustParseAddr("192.0.2.1")
)

// routeLookup returns the index of the interface that leads to an address, or 0. It sends nothing.
type routeLookup func(netip.Addr) int

// choice is an interface and why it was chosen.
type choice struct {
	iface  net.Interface
	reason string
	// others are the interfaces that would have done as well.
	others interfaces
	// isolated says that the interface has no carrier or is a bridge with no
	// port, and was chosen for want of any other.
	isolated bool
	// hostID tells this host from its clones.
	hostID string
}

func (c choice) log(cfg Config) {
	fields := []any{slog.String("name", c.iface.Name), slog.String("reason", c.reason)}
	if len(c.others) > 0 {
		fields = append(fields,
			slog.String("others", c.others.String()),
			slog.String("hint", cfg.Labels.Sprintf("choose with {Interface}")))
	}
	cfg.Log.Info("using interface", fields...)
}

// chooseInterface picks one of this host's interfaces for cfg.
func chooseInterface(cfg Config, r role) (choice, error) {
	all, err := hostInterfaces()
	if err != nil {
		return choice{}, fmt.Errorf("list the network interfaces: %w", err)
	}
	chosen, err := all.choose(cfg, r, routeInterface)
	if err != nil {
		return choice{}, err
	}
	if chosen.isolated && cfg.NeedsCarrier {
		return choice{}, fmt.Errorf("%w: %w", errNoNetwork, noCarrier(chosen.iface.Name))
	}
	chosen.hostID = all.hostID(chosen.iface)
	return chosen, nil
}

func (all interfaces) choose(cfg Config, r role, route routeLookup) (choice, error) {
	group := cfg.Group.Addr()
	linkLocal := group.Is6() && group.IsLinkLocalUnicast()
	named, err := all.namedBy(cfg)
	switch {
	case err != nil:
		return choice{}, err
	case cfg.Toward.IsValid():
		return all.forDirect(cfg, named, route)
	case named != nil && (group.IsMulticast() || linkLocal):
		return choice{iface: named.Interface, reason: "as asked"}, nil
	case group.IsMulticast():
		return all.avoiding(cfg).forMulticast(cfg, route)
	case r == listener:
		return all.forBinding(cfg)
	case linkLocal:
		return choice{}, failure.Option(cfg.Labels, "{Group} %s is link-local: give {Interface} one of %s",
			cfg.Group, all)
	}

	routed := all.indexed(route(group))
	if routed == nil {
		return choice{}, cfg.Labels.Errorf("%w: no route to %s; check {Group} and this host's network",
			errNoNetwork, group)
	}
	return choice{iface: routed.Interface, reason: "it has the route"}, nil
}

// namedBy returns the interface that cfg names, directly or as the group's zone, or nil if it names none.
func (all interfaces) namedBy(cfg Config) (*hostInterface, error) {
	zone := cfg.Group.Addr().Zone()
	name := cmp.Or(cfg.Interface, zone)
	if name == "" {
		return nil, nil
	}

	named := all.named(name)
	if named == nil {
		return nil, failure.Option(cfg.Labels, "no interface %q: give {Interface} one of %s", name, all)
	}
	if zone != "" && all.named(zone) != named {
		return nil, failure.Option(cfg.Labels, "{Group} %s and {Interface} %s name different interfaces: leave one out",
			cfg.Group, name)
	}
	return named, nil
}

// avoiding leaves out the interface that cfg avoids, unless no other could reach the group.
func (all interfaces) avoiding(cfg Config) interfaces {
	if cfg.Avoid == "" {
		return all
	}
	avoided := all.named(cfg.Avoid)
	if avoided == nil {
		return all
	}
	others := all.without(avoided.Index)
	if len(others.candidates(cfg.Group.Addr(), net.FlagUp|net.FlagMulticast|net.FlagRunning)) == 0 {
		return all
	}
	return others
}

// forMulticast picks the interface that has the route, or else the only one that could reach the group.
func (all interfaces) forMulticast(cfg Config, route routeLookup) (choice, error) {
	group := cfg.Group.Addr()
	candidates := all.candidates(group, net.FlagUp|net.FlagMulticast|net.FlagRunning)
	noneRunning := len(candidates) == 0
	if noneRunning {
		// One of these may be waiting for its cable.
		candidates = all.candidates(group, net.FlagUp|net.FlagMulticast)
	}

	routed := all.indexed(route(group))
	reason := "it has the route to the group"
	if group.Is6() {
		// Every interface has a route to ff00::/8, so that route says nothing.
		routed = candidates.indexed(cmp.Or(route(unroutedIPv6), route(unroutedIPv4)))
		reason = "it has the default route"
	}
	// A VPN often takes the default route, and cannot always multicast.
	if routed != nil && routed.Flags&(net.FlagMulticast|net.FlagLoopback) != 0 {
		return choice{iface: routed.Interface, reason: reason, others: candidates.without(routed.Index)}, nil
	}

	switch {
	case len(candidates) == 0:
		return choice{}, cfg.Labels.Errorf("%w: no interface is up with multicast and an address of the group's family; "+
			"bring one up, or name one with {Interface}", errNoNetwork)
	case len(candidates) == 1:
		only := candidates[0].Interface
		return choice{iface: only, reason: "it is the only one that can multicast", isolated: noneRunning}, nil
	case noneRunning:
		return choice{}, cfg.Labels.Errorf("%w: none of %s has a carrier; check the cable, or name one with {Interface}",
			errNoNetwork, candidates)
	}
	return choice{}, failure.Option(cfg.Labels, "several interfaces could reach %s: give {Interface} one of %s",
		group, candidates)
}

// forBinding picks the interface that has a unicast listener's address.
func (all interfaces) forBinding(cfg Config) (choice, error) {
	addr := cfg.Group.Addr()
	if addr.IsUnspecified() {
		return choice{iface: anyInterface, reason: "as asked"}, nil
	}

	owner := all.find(func(i *hostInterface) bool {
		bothLoopback := addr.IsLoopback() && i.Flags&net.FlagLoopback != 0
		return bothLoopback || slices.Contains(i.addrs, addr.WithZone(""))
	})
	if owner == nil {
		return choice{}, failure.Option(cfg.Labels,
			"{Group} %s is neither a multicast group nor an address of this host, which has %s", addr, all)
	}
	return choice{iface: owner.Interface, reason: "it has the address"}, nil
}
