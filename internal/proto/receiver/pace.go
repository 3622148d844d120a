package receiver

import (
	"github.com/rlncast/rlncast/internal/proto/congestion"
	"github.com/rlncast/rlncast/pkg/units"
	"github.com/rlncast/rlncast/pkg/wire"
)

// maxPacketOverhead is more than Ethernet, IPv6, UDP, the protocol and encryption add to a payload.
const maxPacketOverhead = 128

// mayBeFindingRate reports whether a sender has feedback, and announces the rate
// that one starts at when its user has set none.
func mayBeFindingRate(a *wire.Announce) bool {
	payload := units.Size(a.Params.PacketSize)
	shortest := congestion.Airtime(payload, congestion.StartRate)
	longest := congestion.Airtime(payload+maxPacketOverhead, congestion.StartRate)
	return !a.OneWay && a.Slot >= shortest && a.Slot <= longest
}

// timedPackets holds the sequence numbers of the two packets between which a
// first transmission is timed. They show how many generations really took turns,
// which is fewer than the interleave in a block that was cut short.
type timedPackets struct {
	first uint32
	last  uint32
}

// note follows a packet that f has just recorded.
func (t *timedPackets) note(f *firstTransmission, d *wire.Data) {
	if int(d.Index) == f.first {
		t.first = d.Sequence
	}
	if int(d.Index) == f.last {
		t.last = d.Sequence
	}
}

// depth returns how many packets the sender sent for each one of g.
func (m *measurement) depth(g uint32, f *firstTransmission) float64 {
	if slots := f.last - f.first; slots > 0 {
		depth := float64(f.timed.last-f.timed.first) / float64(slots)
		return min(max(depth, 1), float64(m.interleave))
	}

	// Too little arrived to tell, so the block is taken to be as deep as it could be.
	blockStart := g - g%m.interleave
	return float64(min(m.interleave, m.total-blockStart))
}
