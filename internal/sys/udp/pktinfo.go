package udp

import (
	"bytes"
	"net"
	"net/netip"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
)

// destinationReader reads datagrams on the portable path, with the address that
// each was sent to. The zero value reads them without it.
type destinationReader struct {
	ipv4    bool
	control []byte // The system writes a datagram's control messages here.

	// Parsing allocates, and most datagrams go to one address, so the last result is kept.
	lastControl []byte
	last        netip.Addr
}

// readDestinations asks a socket to tell the destinations, which Go cannot do on Windows.
func readDestinations(s *net.UDPConn, family netip.Addr) destinationReader {
	r := destinationReader{ipv4: family.Is4()}
	if r.ipv4 {
		if ipv4.NewPacketConn(s).SetControlMessage(ipv4.FlagDst, true) == nil {
			r.control = ipv4.NewControlMessage(ipv4.FlagDst)
		}
	} else if ipv6.NewPacketConn(s).SetControlMessage(ipv6.FlagDst, true) == nil {
		r.control = ipv6.NewControlMessage(ipv6.FlagDst)
	}
	return r
}

// read waits for a datagram, and puts its bytes in b.
func (r *destinationReader) read(s *net.UDPConn, b []byte) (Datagram, error) {
	if len(r.control) == 0 {
		n, from, err := s.ReadFromUDPAddrPort(b)
		if err != nil {
			return Datagram{}, err
		}
		return Datagram{Data: b[:n], From: from}, nil
	}

	n, controlLength, _, from, err := s.ReadMsgUDPAddrPort(b, r.control)
	if err != nil {
		return Datagram{}, err
	}
	control := r.control[:controlLength]
	if !bytes.Equal(control, r.lastControl) {
		r.lastControl = append(r.lastControl[:0], control...)
		r.last = r.parse(control)
	}
	return Datagram{Data: b[:n], From: from, To: r.last}, nil
}

// parse returns the destination in control messages, or the zero Addr.
func (r *destinationReader) parse(control []byte) netip.Addr {
	var destination net.IP
	if r.ipv4 {
		var m ipv4.ControlMessage
		_ = m.Parse(control) // A failure leaves the destination empty.
		destination = m.Dst
	} else {
		var m ipv6.ControlMessage
		_ = m.Parse(control)
		destination = m.Dst
	}
	to, _ := netip.AddrFromSlice(destination)
	return to.Unmap()
}

// sourceOption makes the control message that sends from an address, and keeps the last one.
type sourceOption struct {
	from    netip.Addr
	message []byte
}

// control returns nothing for the zero Addr, and on a system that has no such message.
func (o *sourceOption) control(from netip.Addr) []byte {
	if from == o.from {
		return o.message
	}
	o.from = from
	switch {
	case from.Is4():
		o.message = (&ipv4.ControlMessage{Src: from.AsSlice()}).Marshal()
	case from.Is6():
		o.message = (&ipv6.ControlMessage{Src: from.AsSlice()}).Marshal()
	default:
		o.message = nil
	}
	return o.message
}
