package lan

import (
	"errors"
	"fmt"
	"math"

	"github.com/vishvananda/netlink"
)

// SegmentConfig describes a segment behind a host.
type SegmentConfig struct {
	// Behind is the host that gets a second interface, Downlink, on the new segment. It can have only one.
	Behind     *Host
	Receivers  int
	Forwarding Forwarding
}

// Segment is a bridge and its hosts. The LAN starts with segment 0, and segment n
// has the subnets 10.77.n.0/24 and fd77:n::/64.
type Segment struct {
	// Gateway is the host that the segment lies behind, as it is attached here. Its addresses end in 1.
	Gateway *Host
	// Receivers have addresses that end in 11, 12 and so on. They are in the LAN's Receivers too.
	Receivers []*Host

	lan        *LAN
	number     byte
	bridge     netlink.Link
	uplink     *Host // This is the gateway's other attachment. Segment 0 has none.
	forwarding Forwarding
}

// AddSegment adds a segment, and returns once it carries packets. Multicast never crosses between segments.
func (l *LAN) AddSegment(c SegmentConfig) (*Segment, error) {
	s, err := l.addSegment(c)
	if err != nil {
		return nil, fmt.Errorf("adding a segment behind %s: %w", c.Behind.Name, err)
	}
	return s, nil
}

func (l *LAN) addSegment(c SegmentConfig) (*Segment, error) {
	if err := checkReceivers(c.Receivers); err != nil {
		return nil, err
	}
	s, err := l.newSegment()
	if err != nil {
		return nil, err
	}
	s.uplink = c.Behind
	s.forwarding = c.Forwarding

	s.Gateway, err = s.attach(c.Behind.Namespace, c.Behind.Name, Downlink, senderNumber)
	if err != nil {
		return nil, err
	}
	if err := s.addReceivers(c.Receivers); err != nil {
		return nil, err
	}
	return s, s.startForwarding()
}

// newSegment adds a bridge to the switch.
func (l *LAN) newSegment() (*Segment, error) {
	if l.segments > math.MaxUint8 {
		return nil, errors.New("there is no subnet left")
	}
	s := &Segment{lan: l, number: byte(l.segments)}
	l.segments++

	// Without snooping, the bridge floods multicast to every port.
	name := fmt.Sprintf("br%d", s.number)
	s.bridge = &netlink.Bridge{LinkAttrs: l.linkAttrs(name), MulticastSnooping: new(false)}
	if err := l.Switch.netlink.LinkAdd(s.bridge); err != nil {
		return nil, fmt.Errorf("adding a bridge: %w", err)
	}
	return s, l.Switch.netlink.LinkSetUp(s.bridge)
}

// addReceivers fills a segment that has its gateway, and waits until all hosts can receive.
func (s *Segment) addReceivers(count int) error {
	l := s.lan
	for i := range count {
		h, err := s.newHost(fmt.Sprintf("rx%d", len(l.Receivers)+1), byte(firstReceiverNumber+i))
		if err != nil {
			return err
		}
		s.Receivers = append(s.Receivers, h)
		l.Receivers = append(l.Receivers, h)
	}

	needOwnQueues := l.config.overflowsBacklog(count)
	for _, h := range s.Receivers {
		if needOwnQueues {
			if err := h.useOwnQueue(); err != nil {
				return err
			}
		}
		err := errors.Join(h.addNeighbour(s.Gateway), s.Gateway.addNeighbour(h), h.awaitReady())
		if err != nil {
			return err
		}
	}
	return s.Gateway.awaitReady()
}
