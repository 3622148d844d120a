package rlncast

import "net/netip"

// RelayOptions say where a receiver passes its transfers on. It sends them with
// feedback, under its own Key and with their signatures. A transfer ends at the relay
// once the receivers behind it have ended, and its report lists them.
type RelayOptions struct {
	// Interface is a network interface's name or address. It is needed unless Group is a single host.
	Interface string
	// Group is where to send. The default is the group that the relay listens to.
	Group netip.AddrPort
	// Unicast is as in [SendOptions].
	Unicast []netip.Prefix
}
