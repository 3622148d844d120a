package rxcmd

import (
	"github.com/rlncast/rlncast/internal/app/cli"
	"github.com/rlncast/rlncast/internal/app/daemon"
)

func (s *settings) relaying() cli.Group {
	o := &s.relay
	return cli.Group{Title: "Relaying", Advanced: true, Flags: []cli.Flag{
		cli.String(&o.Interface, "relay", "IFACE", "also pass each transfer on, on this interface"),
		cli.Value(&o.Group, "relay-group", "ADDR:PORT", "group to pass transfers on to, or one receiver's own address", daemon.ParseGroup).
			Default("that of --group"),
		daemon.Unicast(&o.Unicast, "networks whose receivers may ask this relay for unicast with --from"),
	}}
}

// relays reports whether the flags make this receiver a relay.
func (s *settings) relays() bool { return s.relay.Interface != "" || s.relay.Group.IsValid() }

// reconcileRelay refuses flags that conflict with relaying or need it, unless they can give way.
func (s *settings) reconcileRelay(call *cli.Call) error {
	for _, flag := range []string{"relay", "relay-group"} {
		if s.list && call.IsSet(flag) && !call.Overrule("list", flag) {
			return cli.Usagef("--list receives nothing for --%s to pass on; leave one out", flag)
		}
	}
	if s.relay.Interface == "" && s.relay.Group.Addr().IsMulticast() {
		return cli.Usagef("--relay-group %v is multicast, so it needs --relay IFACE to say where to send", s.relay.Group)
	}
	// RLNC_UNICAST may be meant for a sender on the same host.
	if !s.relays() && call.IsSet("unicast") && call.Variable("unicast") == "" {
		return cli.Usagef("--unicast says who may ask a relay, and needs --relay; to ask a sender for unicast, use --from")
	}
	return nil
}
