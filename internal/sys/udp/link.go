package udp

import (
	"fmt"
	"log/slog"
	"net"
	"time"
)

// checkEvery is how often a Conn looks at its link. Tests shorten it.
var checkEvery = 500 * time.Millisecond

// link follows an interface and logs one line when it goes down and one when
// it is back.
type link struct {
	iface net.Interface
	// control carries no traffic. Questions about the interface go through it,
	// and so reach the network namespace in which the Conn was opened.
	control *net.UDPConn
	log     *slog.Logger
	// replaceable says that no socket is tied to the interface, so another of its name will do.
	replaceable bool

	carrier      bool   // The interface was up and running at the last check.
	sendErr      error  // The last Send failed with this, unless it is nil.
	refusedBytes uint64 // The host's firewall has dropped this many outgoing bytes.

	loggedDown     bool // The log last said that the link is down.
	loggedFirewall bool // The log has told of the firewall.
}

// check looks at the interface, and reports whether it has just come back.
func (l *link) check() (cameBack bool, err error) {
	if l.iface.Index == anyInterface.Index {
		return false, nil
	}
	index, up := linkState(l.control, l.iface.Name)
	if up && index != l.iface.Index && !l.replaceable {
		// The sockets are tied to the old interface and would stay silent for ever.
		return false, networkDown(fmt.Errorf("interface %s was removed and made anew: start again", l.iface.Name))
	}

	cameBack = up && !l.carrier
	l.carrier = up
	l.logChange()
	return cameBack, nil
}

// noteSend takes the result of a Send: nil, or a transient fault.
func (l *link) noteSend(err error) {
	l.sendErr = err
	l.logChange()
}

func (l *link) logChange() {
	down := !l.carrier || l.sendErr != nil
	switch {
	case down && !l.loggedDown:
		l.log.Warn("link is down; waiting for it", slog.String("interface", l.iface.Name), slog.Any("error", l.sendErr))
	case !down && l.loggedDown:
		l.log.Info("link is up again", slog.String("interface", l.iface.Name))
	}
	l.loggedDown = down
}

// noteRefused notes that this host's firewall dropped some outgoing bytes. That
// is a loss like any other, since a rule may drop only some.
func (l *link) noteRefused(bytes int) {
	l.refusedBytes += uint64(bytes)
	if !l.loggedFirewall {
		l.loggedFirewall = true
		l.log.Warn("this host's firewall is dropping outgoing packets; allow UDP to the group",
			slog.String("interface", l.iface.Name))
	}
}
