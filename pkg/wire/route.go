package wire

import (
	"encoding/binary"
	"slices"
)

const (
	// extensionRoute carries [Announce].Route.
	extensionRoute = 6
	// extensionPrevious carries [Status].Previous.
	extensionPrevious = 4
)

// MaxRelays is the most relays that a transfer can pass through in a row.
const MaxRelays = 8

// Route is the way by which a transfer comes, if that is not its sender's own group.
// Each route has an id of its own in the header of its datagrams, and counts its own packets.
type Route struct {
	// Original is the id of the transfer at its sender. It is 0 for the sender's own group.
	Original TransferID
	// Direct says that the datagrams go to one receiver, which has asked with a [Call].
	Direct bool
	// Relays has the ids of the relays on the way, from the sender on, and then zeros.
	Relays [MaxRelays]uint64
}

// Hops returns how many relays lie on the route.
func (r *Route) Hops() int {
	if hops := slices.Index(r.Relays[:], 0); hops >= 0 {
		return hops
	}
	return MaxRelays
}

// OriginalID returns the id by which the sender knows a transfer, given the id in the announcement's header.
func (a *Announce) OriginalID(header TransferID) TransferID {
	if a.Route.Original != 0 {
		return a.Route.Original
	}
	return header
}

func (r *Route) append(b []byte) []byte {
	if r.Original == 0 {
		return b
	}
	var buffer [maxExtension + 8*MaxRelays]byte
	content := binary.BigEndian.AppendUint64(buffer[:0], uint64(r.Original))
	content = appendNumbers(content, packFlags(r.Direct), uint64(r.Hops()))
	for _, relay := range r.Relays[:r.Hops()] {
		content = binary.BigEndian.AppendUint64(content, relay)
	}
	return appendExtension(b, extensionRoute, content)
}

// parse reads the content of that extension, and reports whether it was well formed.
func (r *Route) parse(from reader) bool {
	r.Original = TransferID(from.fixed64())
	from.flags(&r.Direct)
	for i := range from.upTo(MaxRelays) {
		r.Relays[i] = from.fixed64()
		from.require(r.Relays[i] != 0)
	}
	return !from.failed && r.Original != 0
}

func (s *Status) appendPrevious(b []byte) []byte {
	var buffer [maxExtension]byte
	return appendExtension(b, extensionPrevious, binary.BigEndian.AppendUint64(buffer[:0], s.Previous))
}
