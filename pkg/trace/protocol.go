package trace

import (
	"bytes"
	"encoding/binary"

	"github.com/rlncast/rlncast/pkg/wire"
)

// This file finds the sequence number in a datagram. It needs only the first bytes, so that
// a capture may have a short snap length.

// protocol describes a kind of traffic that numbers its datagrams.
type protocol struct {
	name string
	bits int // the width of the counter
	// marker gives the offsets of bytes that neighbouring datagrams of a flow have in common.
	marker [2]int
	// fixedSize says that a flow's numbered datagrams all have the same length.
	fixedSize bool
	// distinctive says that other traffic cannot be mistaken for it.
	distinctive bool
}

var (
	rlncast       = &protocol{name: "rlncast", bits: 32, marker: [2]int{4, 12}, fixedSize: true, distinctive: true}
	sealedRlncast = &protocol{name: "encrypted rlncast", bits: 32, marker: [2]int{4, 12}, fixedSize: true, distinctive: true}
	rtp           = &protocol{name: "RTP", bits: 16, marker: [2]int{8, 12}}
	iperf3        = &protocol{name: "iperf3", bits: 32, marker: [2]int{0, 3}, fixedSize: true}
)

// header is what the start of a datagram says.
type header struct {
	protocol *protocol
	// stream tells the flows on one route apart. It is a transfer's id, or RTP's SSRC.
	stream uint64
	// number is the sequence number. Of a counter with 64 bits, it is the lower half.
	number uint32
	// control marks a message of rlncast that carries no data.
	control bool
}

// parseHeader recognises a datagram. Only rlncast has a magic number, so other traffic may pass
// for RTP or iperf3 here. Its numbers do not count up, which later gives it away.
func parseHeader(payload []byte) (header, bool) {
	if bytes.HasPrefix(payload, rlncastStart) {
		return parseRlncast(payload)
	}
	if h, ok := parseRTP(payload); ok {
		return h, true
	}
	return parseIperf3(payload)
}

// rlncastStart is the magic and the version. docs/protocol.md specifies what follows.
var rlncastStart = []byte{'R', 'L', wire.Version}

const (
	rlncastTypeOffset     = 3
	rlncastTransferOffset = 4
	// A plain Data message has its sequence number here. A sealed datagram has the lower
	// half of its counter in the same place.
	rlncastNumberOffset = 24
	rlncastHeaderBytes  = 28

	rlncastData       = 1
	rlncastPackedData = 7
	rlncastSealed     = 0x80
)

func parseRlncast(payload []byte) (header, bool) {
	if len(payload) < rlncastHeaderBytes {
		return header{}, false
	}
	h := header{
		protocol: rlncast,
		stream:   binary.BigEndian.Uint64(payload[rlncastTransferOffset:]),
		number:   binary.BigEndian.Uint32(payload[rlncastNumberOffset:]),
	}
	kind := payload[rlncastTypeOffset]
	if kind&rlncastSealed != 0 {
		h.protocol = sealedRlncast
		kind &^= rlncastSealed
	}
	// Parity has sequence numbers of its own, so it counts with the other messages.
	h.control = kind != rlncastData && kind != rlncastPackedData
	return h, true
}

// These are from RFC 3550, and from RFC 5761 for the RTCP packets that may share a port with RTP.
const (
	rtpHeaderBytes = 12
	rtpVersion     = 2
	firstRTCPType  = 192
	lastRTCPType   = 223
)

func parseRTP(payload []byte) (header, bool) {
	if len(payload) < rtpHeaderBytes || payload[0]>>6 != rtpVersion {
		return header{}, false
	}
	isRTCP := payload[1] >= firstRTCPType && payload[1] <= lastRTCPType
	return header{
		protocol: rtp,
		stream:   uint64(binary.BigEndian.Uint32(payload[8:])),
		number:   uint32(binary.BigEndian.Uint16(payload[2:])),
	}, !isRTCP
}

// An iperf3 datagram starts with the time of sending, as seconds and microseconds in four bytes
// each. A counter of four or eight bytes follows, which starts at 1. Before the first datagram,
// each end sends a greeting of four bytes.
const (
	iperf3HeaderBytes     = 12
	iperf3WideHeaderBytes = 16
	iperf3GreetingBytes   = 4
	microsecondsInSecond  = 1_000_000
)

func parseIperf3(payload []byte) (header, bool) {
	if len(payload) < iperf3HeaderBytes || binary.BigEndian.Uint32(payload[4:]) >= microsecondsInSecond {
		return header{}, false
	}
	number := binary.BigEndian.Uint32(payload[8:])
	if number == 0 && len(payload) >= iperf3WideHeaderBytes {
		// That was the upper half of a counter with 64 bits.
		number = binary.BigEndian.Uint32(payload[iperf3HeaderBytes:])
	}
	return header{protocol: iperf3, number: number}, number != 0
}

// firstLength returns the length of the first datagram in a payload. Segmentation and receive
// offload join a flow's datagrams end to end, and a capture shows them so.
func firstLength(payload []byte, first header) int {
	const (
		// minLength is shorter than any datagram with a header and data.
		minLength = 16
		// maxStep is how far the numbers of joined datagrams may be apart.
		maxStep = 1000
	)
	markerOffset := first.protocol.marker[0]
	marker := payload[markerOffset:first.protocol.marker[1]]

	for start := minLength; start+markerOffset < len(payload); start++ {
		distance := bytes.Index(payload[start+markerOffset:], marker)
		if distance < 0 {
			break
		}
		start += distance

		next, ok := parseHeader(payload[start:])
		if !ok || next.protocol != first.protocol || next.stream != first.stream {
			continue
		}
		step := uint16(next.number - first.number)
		if first.protocol.distinctive || step > 0 && step <= maxStep {
			return start
		}
	}
	return len(payload)
}
