package trace

import (
	"encoding/binary"
	"net/netip"
)

// This file finds the UDP datagram in a frame.

// linkType is one of tcpdump.org's LINKTYPE_ values.
type linkType uint16

const (
	linkNull       linkType = 0 // BSD loopback
	linkEthernet   linkType = 1
	linkRawBSD     linkType = 12 // Some programs write the system's own number for linkRaw.
	linkRawOpenBSD linkType = 14
	linkRaw        linkType = 101
	linkLoop       linkType = 108 // OpenBSD loopback
	linkCooked     linkType = 113 // Linux's "any" interface
	linkIPv4       linkType = 228
	linkIPv6       linkType = 229
	linkCooked2    linkType = 276
)

// linkHeader is the layout of what comes before the IP header.
type linkHeader struct {
	length int
	// etherType is the offset of that field, or noEtherType.
	etherType int
}

const noEtherType = -1

var linkHeaders = map[linkType]linkHeader{
	linkEthernet:   {length: 14, etherType: 12},
	linkCooked:     {length: 16, etherType: 14},
	linkCooked2:    {length: 20, etherType: 0},
	linkNull:       {length: 4, etherType: noEtherType},
	linkLoop:       {length: 4, etherType: noEtherType},
	linkRaw:        {etherType: noEtherType},
	linkRawBSD:     {etherType: noEtherType},
	linkRawOpenBSD: {etherType: noEtherType},
	linkIPv4:       {etherType: noEtherType},
	linkIPv6:       {etherType: noEtherType},
}

const (
	etherTypeIPv4     = 0x0800
	etherTypeIPv6     = 0x86dd
	etherTypeVLAN     = 0x8100
	etherTypeOuterTag = 0x88a8
	etherTypeOldQinQ  = 0x9100
	vlanTagBytes      = 4

	ipv4HeaderBytes    = 20
	ipv4MoreFragments  = 0x2000
	ipv4FragmentOffset = 0x1fff

	ipv6HeaderBytes    = 40
	ipv6ExtensionUnit  = 8
	ipv6MoreFragments  = 0x0001
	ipv6FragmentOffset = 0xfff8

	protocolHopByHop    = 0
	protocolUDP         = 17
	protocolRouting     = 43
	protocolFragment    = 44
	protocolDestination = 60

	udpHeaderBytes = 8
)

// route is the two ends of a datagram.
type route struct {
	from, to netip.AddrPort
}

// datagram is a UDP datagram, or several that offload has joined.
type datagram struct {
	route route
	// payload is the part that was captured, of length bytes.
	payload []byte
	length  int
	// fragmented says that this is only the first of several IP fragments.
	fragmented bool
}

// findDatagram returns the datagram in a frame, if it has the start of one.
func findDatagram(data []byte, link linkHeader) (datagram, bool) {
	if len(data) <= link.length {
		return datagram{}, false
	}
	packet := data[link.length:]

	if link.etherType != noEtherType {
		etherType := binary.BigEndian.Uint16(data[link.etherType:])
		for isVLAN(etherType) && len(packet) > vlanTagBytes {
			etherType = binary.BigEndian.Uint16(packet[2:])
			packet = packet[vlanTagBytes:]
		}
		if etherType != etherTypeIPv4 && etherType != etherTypeIPv6 {
			return datagram{}, false
		}
	}

	switch version := packet[0] >> 4; {
	case version == 4 && len(packet) >= ipv4HeaderBytes:
		return fromIPv4(packet)
	case version == 6 && len(packet) >= ipv6HeaderBytes:
		return fromIPv6(packet)
	}
	return datagram{}, false
}

func isVLAN(etherType uint16) bool {
	return etherType == etherTypeVLAN || etherType == etherTypeOuterTag || etherType == etherTypeOldQinQ
}

func fromIPv4(packet []byte) (datagram, bool) {
	headerLength := int(packet[0]&0x0f) * 4
	fragment := binary.BigEndian.Uint16(packet[6:])
	protocol := packet[9]
	if protocol != protocolUDP || fragment&ipv4FragmentOffset != 0 || headerLength > len(packet) {
		return datagram{}, false
	}

	from := netip.AddrFrom4([4]byte(packet[12:]))
	to := netip.AddrFrom4([4]byte(packet[16:]))
	return fromUDP(packet[headerLength:], from, to, fragment&ipv4MoreFragments != 0)
}

func fromIPv6(packet []byte) (datagram, bool) {
	protocol := packet[6]
	from := netip.AddrFrom16([16]byte(packet[8:]))
	to := netip.AddrFrom16([16]byte(packet[24:]))
	rest := packet[ipv6HeaderBytes:]

	fragmented := false
	for protocol != protocolUDP {
		if len(rest) < ipv6ExtensionUnit {
			return datagram{}, false
		}
		length := ipv6ExtensionUnit
		switch protocol {
		case protocolHopByHop, protocolRouting, protocolDestination:
			length += int(rest[1]) * ipv6ExtensionUnit
		case protocolFragment:
			fragment := binary.BigEndian.Uint16(rest[2:])
			if fragment&ipv6FragmentOffset != 0 {
				return datagram{}, false
			}
			fragmented = fragment&ipv6MoreFragments != 0
		default:
			return datagram{}, false
		}
		protocol = rest[0]
		rest = rest[min(length, len(rest)):]
	}
	return fromUDP(rest, from, to, fragmented)
}

func fromUDP(segment []byte, from, to netip.Addr, fragmented bool) (datagram, bool) {
	if len(segment) < udpHeaderBytes {
		return datagram{}, false
	}
	payload := segment[udpHeaderBytes:]
	length := int(binary.BigEndian.Uint16(segment[4:])) - udpHeaderBytes
	if length < 0 {
		length = len(payload) // The field is 0 if the length does not fit it.
	}

	return datagram{
		route: route{
			from: netip.AddrPortFrom(from, binary.BigEndian.Uint16(segment)),
			to:   netip.AddrPortFrom(to, binary.BigEndian.Uint16(segment[2:])),
		},
		// A short frame is padded beyond the datagram's end.
		payload:    payload[:min(length, len(payload))],
		length:     length,
		fragmented: fragmented,
	}, true
}
