package udp

import (
	"fmt"
	"strings"
)

// SilenceHint names, on one line, the likely reasons why a listener hears
// nothing.
func (c *Conn) SilenceHint() string {
	labels := c.cfg.Labels
	if toward := c.cfg.Toward; toward.IsValid() {
		hint := labels.Sprintf("check that a sender with feedback is running at %s, with the same {Key}; "+
			"its firewall admits UDP port %d; its {Unicast} admits this host", toward.Addr(), toward.Port())
		if toward.Addr().Is6() {
			// A sender listens only in its group's family, and the default group is IPv4.
			hint += labels.Sprintf("; its {Group} is IPv6")
		}
		return hint
	}

	checks := []string{labels.Sprintf("a sender is running with {Group} %s", c.cfg.Group)}
	if c.cfg.Source.IsValid() {
		checks = append(checks, labels.Sprintf("it sends from {Sender} %s", c.cfg.Source))
	}
	checks = append(checks, fmt.Sprintf("the firewall admits UDP port %d", c.cfg.Group.Port()))
	if c.cfg.Group.Addr().IsMulticast() {
		checks = append(checks,
			labels.Sprintf("%s is on the sender's network ({Interface})", c.Interface()),
			labels.Sprintf("the sender's {TTL} is above the number of routers between"),
			"no Docker bridge is in the way (use --network host)")
		const wayRound = "; if the network does not pass multicast, give {From} the sender's address"
		return "check that " + strings.Join(checks, "; ") + labels.Sprintf(wayRound)
	}
	return "check that " + strings.Join(checks, "; ")
}
