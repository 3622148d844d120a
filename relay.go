package rlncast

import (
	"cmp"
	"log/slog"
	"maps"
	"net/netip"

	"github.com/rlncast/rlncast/internal/engine/rx"
	"github.com/rlncast/rlncast/internal/engine/tx"
	"github.com/rlncast/rlncast/internal/sys/defaults"
	"github.com/rlncast/rlncast/internal/sys/failure"
)

// RelayOptions say where a receiver passes its transfers on. It sends them with
// feedback, under its own Key and with their signatures. A transfer ends at the relay
// once the receivers behind it have ended, and its report lists them. Its error
// is about the relay's own copy.
type RelayOptions struct {
	// Interface is a network interface's name or address. It is needed unless Group is a single host.
	Interface string
	// Group is where to send. The default is the group that the relay listens to.
	Group netip.AddrPort
	// Unicast is as in [SendOptions].
	Unicast []netip.Prefix
}

// engine returns how the relay sends, given how it receives.
func (o RelayOptions) engine(opts ReceiveOptions, receiving rx.Config) (*tx.Config, error) {
	labels := relayLabels(opts.Labels)
	group := cmp.Or(o.Group, receiving.Net.Group)
	switch {
	case o.Interface == "" && group.Addr().IsMulticast():
		return nil, failure.Option(labels, "{Relay} needs the interface to pass transfers on to")
	case !group.Addr().IsMulticast() && group == receiving.Net.Group:
		return nil, failure.Option(labels, "{Relay} would send to this receiver's own address: give it another {RelayGroup}")
	}

	log := receiving.Log.With(slog.String("relay", cmp.Or(o.Interface, group.String())))
	socket := opts.Socket
	socket.SpareProcessor = false // The receiver's packet loop has it.
	sending := &tx.Config{
		Net:     socket.config(group, o.Interface, log, labels),
		MTU:     defaults.MaxMTU, // No packet is larger than the first sender's.
		Key:     opts.Key,
		Unicast: o.Unicast,
		Timeout: receiving.Timeout,
		Log:     log,
		Labels:  labels,
	}
	if err := sending.CheckUnicast(); err != nil {
		return nil, err
	}
	return sending, nil
}

// relayLabels returns the labels of a relay's sender. What that says of its interface
// and its group is about those of the relay, and not those that it listens on.
func relayLabels(given map[string]string) map[string]string {
	labels := map[string]string{"RelayGroup": "Relay.Group"}
	maps.Copy(labels, given)
	labels["Interface"] = cmp.Or(labels["Relay"], "Relay.Interface")
	labels["Group"] = labels["RelayGroup"]
	return labels
}
