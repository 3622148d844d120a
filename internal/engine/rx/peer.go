package rx

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/rlncast/rlncast/internal/sys/failure"
)

// resolveGap is how often a name is looked up until it is known.
const resolveGap = 500 * time.Millisecond

// Peer is a sender that is asked directly.
type Peer struct {
	Host string // It is a name or an address.
	Port uint16
}

// ParsePeer reads HOST or HOST:PORT. An IPv6 address needs brackets only before a port.
func ParsePeer(text string, defaultPort uint16) (Peer, error) {
	peer := Peer{Host: text, Port: defaultPort}
	if host, port, err := net.SplitHostPort(text); err == nil {
		number, err := strconv.ParseUint(port, 10, 16)
		if err != nil {
			return Peer{}, errors.New("the port must be from 1 to 65535")
		}
		peer = Peer{Host: host, Port: uint16(number)}
	} else if inner, bracketed := strings.CutPrefix(text, "["); bracketed && strings.HasSuffix(inner, "]") {
		peer.Host = strings.TrimSuffix(inner, "]")
	}
	_, notAnAddress := netip.ParseAddr(peer.Host)
	switch {
	case peer.Port == 0:
		return Peer{}, errors.New("the port must be from 1 to 65535")
	case notAnAddress != nil && !isHostName(peer.Host):
		return Peer{}, errors.New("give a host's name or address, and a port after a colon if it is not the usual one")
	}
	return peer, nil
}

// isHostName reports whether text could be a name in the DNS. Digits and dots alone are a mistyped address.
func isHostName(text string) bool {
	const (
		numeric = "0123456789."
		letters = "abcdefghijklmnopqrstuvwxyz-_"
	)
	text = strings.ToLower(text)
	return strings.Trim(text, numeric) != "" && !strings.ContainsFunc(text, func(r rune) bool {
		return !strings.ContainsRune(numeric+letters, r)
	})
}

// sameHost reports whether two sockets have one address. Only one of them may name its zone.
func sameHost(a, b netip.AddrPort) bool { return a.Addr().WithZone("") == b.Addr().WithZone("") }

// resolve sets the address of the sender that is asked directly, if there is one. It waits
// for a name to become known, which at boot or in a container it may not be yet.
func (c *Config) resolve(ctx context.Context, deadline time.Time) error {
	if c.From == (Peer{}) {
		return nil
	}
	for warned := false; ; warned = true {
		address, err := c.lookUp(ctx)
		switch {
		case err == nil:
			c.Net.Toward = netip.AddrPortFrom(address, c.From.Port)
			return nil
		case ctx.Err() != nil:
			return fmt.Errorf("%w before any transfer began", failure.Interrupted(ctx))
		case !deadline.IsZero() && time.Now().After(deadline):
			return failure.Mark(c.Labels.Errorf("cannot find the host of {From}: %w", err), failure.ErrNoTransfer)
		case !warned:
			c.Log.Warn(c.Labels.Sprintf("waiting, since the host of {From} is not known"), slog.Any("error", err))
		}
		select {
		case <-ctx.Done():
		case <-time.After(resolveGap):
		}
	}
}

// lookUp prefers an address of the group's family, since a sender listens only on those.
func (c *Config) lookUp(ctx context.Context) (netip.Addr, error) {
	if address, err := netip.ParseAddr(c.From.Host); err == nil {
		return address.Unmap(), nil
	}
	addresses, err := net.DefaultResolver.LookupNetIP(ctx, "ip", c.From.Host)
	if err != nil {
		return netip.Addr{}, err
	}
	suits := func(a netip.Addr) bool { return a.Unmap().Is4() == c.Net.Group.Addr().Unmap().Is4() }
	return addresses[max(slices.IndexFunc(addresses, suits), 0)].Unmap(), nil
}
