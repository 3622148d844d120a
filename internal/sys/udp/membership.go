package udp

import (
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"slices"
	"time"
)

// renewEvery is far below the 260 s after which a snooping switch with
// IGMP's default timers forgets a member. Tests shorten it.
var renewEvery = 30 * time.Second

// maxSenders is how many sources Linux lets a socket name by default.
const maxSenders = 10

// anySource stands for every sender, in a join or a leave.
var anySource netip.Addr

// igmpReport is the type of an IGMP membership report.
type igmpReport byte

// noReport means that no report can be made by hand.
const noReport igmpReport = 0

// membership keeps a listener in its group. A host reports its groups when a
// querier asks, or when they change; without a querier, a snooping switch
// times the membership out. So it is changed and changed back now and then.
type membership struct {
	iface  *net.Interface
	group  net.Addr
	source netip.Addr // It may be anySource.
	log    *slog.Logger

	member     multicastSocket // This socket holds the membership.
	standby    multicastSocket // This socket stands in for member during a renewal.
	ownsMember bool            // The transport does not close member.
	legacy     *legacyVersions

	senders      []netip.Addr // These senders have been heard since the last renewal.
	rejoinFailed bool         // The last renewal left the group and could not join again.
	renewAt      time.Time
}

// joinGroup joins the group with the socket member. If that is not the socket
// that receives, known senders are heard at every step of a renewal.
func joinGroup(cfg Config, l *link, member *net.UDPConn, ownsMember bool) (*membership, error) {
	group := cfg.Group.Addr()
	m := &membership{
		iface:      &l.iface,
		group:      udpAddr(group),
		source:     cfg.Source,
		log:        cfg.Log,
		member:     multicastOptions(member, group),
		standby:    multicastOptions(l.control, group),
		ownsMember: ownsMember,
		senders:    make([]netip.Addr, 0, maxSenders),
		renewAt:    time.Now().Add(renewEvery),
	}
	if err := m.firstJoin(); err != nil {
		return nil, fmt.Errorf("join %s on %s: %w", group, l.iface.Name, err)
	}
	m.legacy = newLegacyVersions(m.iface, group)
	return m, nil
}

// firstJoin joins the group. Where the system cannot join for one source, as Go
// cannot on Windows, it joins for all, and Conn.fromSource does the rest.
func (m *membership) firstJoin() error {
	err := m.join(m.member, m.source)
	if err == nil || m.source == anySource {
		return err
	}
	m.log.Debug("cannot join the group for one source; joining it for all", slog.Any("error", err))
	m.source = anySource
	return m.join(m.member, m.source)
}

// noteSenders remembers who sent a batch.
func (m *membership) noteSenders(batch []Datagram) {
	var last netip.Addr
	for i := range batch {
		from := batch[i].From.Addr()
		if from == last || batch[i].Direct {
			continue
		}
		last = from
		if len(m.senders) < maxSenders && !slices.Contains(m.senders, from) {
			m.senders = append(m.senders, from)
		}
	}
}

// maintain renews the membership if that is due, or if the link has come back
// and may lead to another switch.
func (m *membership) maintain(now time.Time, linkCameBack bool) {
	if !linkCameBack && now.Before(m.renewAt) {
		return
	}
	if err := m.renew(); err != nil {
		m.log.Debug("could not renew the group membership; trying again", slog.Any("error", err))
		return
	}
	m.renewAt = now.Add(renewEvery)
	m.senders = m.senders[:0]
}

// renew has the member socket leave and join again while the standby socket keeps
// the interface open to the present senders. The standby's source filter is of the
// other mode than the member's, so the interface's mode changes, which makes the
// system report the group in full, and it never reports having left.
//
// IGMPv2 and MLDv1 have no modes, and report only a host's joining. There the
// report is sent by hand, or else the host leaves the group for a moment.
func (m *membership) renew() error {
	if legacy, report := m.legacy.inUse(); legacy {
		if !m.rejoinFailed && m.legacy.send(report) {
			return nil
		}
		return m.rejoin()
	}

	standbySources := m.senders
	if m.source != anySource {
		standbySources = []netip.Addr{anySource}
	}
	for _, source := range standbySources {
		if err := m.join(m.standby, source); err == nil {
			defer m.leave(m.standby, source)
		}
	}
	return m.rejoin()
}

func (m *membership) rejoin() error {
	m.leave(m.member, m.source)
	err := m.join(m.member, m.source)
	m.rejoinFailed = err != nil
	return err
}

func (m *membership) join(s multicastSocket, source netip.Addr) error {
	if source == anySource {
		return s.JoinGroup(m.iface, m.group)
	}
	return s.JoinSourceSpecificGroup(m.iface, m.group, udpAddr(source))
}

// leave can fail only if s is no member, which is the state that is wanted.
func (m *membership) leave(s multicastSocket, source netip.Addr) {
	if source == anySource {
		_ = s.LeaveGroup(m.iface, m.group)
	} else {
		_ = s.LeaveSourceSpecificGroup(m.iface, m.group, udpAddr(source))
	}
}

func (m *membership) close() error {
	m.legacy.close()
	if !m.ownsMember {
		return nil
	}
	return m.member.Close()
}
