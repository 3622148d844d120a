package sim

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/pkg/wire"
)

// These are the most that package receiver puts in a report.
const (
	mostNeeds    = 96
	mostDelays   = 256
	mostUnproven = 8
)

// lateStatus returns the counts of a receiver that is 190 GB into a signed transfer, with heavy loss.
func lateStatus() *wire.Status {
	const (
		packets     = 1 << 27
		generations = packets / 256
	)
	s := &wire.Status{
		Serial: 1 << 16, Heard: packets, Through: packets, Hold: time.Second,
		Received: packets, Overflowed: 1000, SocketDrops: 1000, Work: packets,
		Have: generations, Room: 200, Limit: math.MaxUint32, DelaysFrom: generations,
		Generations: generations, Slots: packets, Lost: packets / 2, Outages: generations / 2, Transmissions: packets,
		Packed: true, Stored: packets * 1408,
	}
	for i := range uint32(mostUnproven) {
		s.Unproven = append(s.Unproven, wire.Span{From: (i + 1) << 15, Count: 200})
	}
	s.ToPassOn = s.Unproven
	return s
}

// A receiver wants extents only when it has all generations so far, and so never has many needs and many wants.
func TestTheFullestReportsFitAnyPath(t *testing.T) {
	const twoBytes = 200 // This number takes two bytes on the wire.
	delays := slices.Repeat([]uint16{twoBytes}, mostDelays)

	needy := lateStatus()
	needy.Delays = delays
	for range mostNeeds {
		need := wire.Need{From: needy.Horizon + twoBytes, Count: 1, Deficit: twoBytes}
		needy.Needs = append(needy.Needs, need)
		needy.Horizon = need.From + 1
	}

	const extent = 256 * mebibyte
	wanting := lateStatus()
	for i := range uint64(payload.MaxWants) {
		wanting.Wants = append(wanting.Wants, wire.Extent{Offset: (2*i + 1) * extent, Length: extent})
	}

	failed := lateStatus()
	failed.State = wire.Failed
	failed.Unproven = nil
	failed.ToPassOn = nil
	failed.Delays = delays
	failed.Hello = true
	failed.Host = 1
	failed.Previous = 1
	failed.Age = time.Hour
	failed.Name = strings.Repeat("x", 255)
	failed.Error = failed.Name

	for name, s := range map[string]*wire.Status{"needy": needy, "wanting": wanting, "failed": failed} {
		size := len(wire.NewSealer(&wire.Key{1}, 1, 1).Seal(nil, s))
		t.Logf("the %s report has %d bytes", name, size)
		if size > everyPathFits || viaWire(s) == nil {
			t.Error("it does not fit, or does not open")
		}
	}
}
