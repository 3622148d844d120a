package receiver

import (
	"math/rand/v2"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/pkg/wire"
)

// describer is a subject whose reports a test fills in.
type describer func(*wire.Status)

func (d describer) describe(_ time.Time, s *wire.Status) { d(s) }

func TestAHelloWithALongNameFitsAnyPath(t *testing.T) {
	const (
		anyPath  = 1280 - 40 - 8 // This is the least MTU of IPv6, less its header and UDP's.
		twoBytes = 200           // This number takes two bytes on the wire.
		extent   = 1 << 28
	)
	for name, fill := range map[string]describer{
		"many needs": func(s *wire.Status) {
			for range maxNeeds {
				need := wire.Need{From: s.Horizon + twoBytes, Count: 1, Deficit: twoBytes}
				s.Needs = append(s.Needs, need)
				s.Horizon = need.From + 1
			}
		},
		"many wants": func(s *wire.Status) {
			s.Packed = true
			for i := range uint64(payload.MaxWants) {
				s.Wants = append(s.Wants, wire.Extent{Offset: (2*i + 1) * extent, Length: extent})
			}
		},
	} {
		size := 0
		now := time.Unix(1, 0)
		out := newOutbox(Config{
			Name:   strings.Repeat("n", payload.MaxName),
			Host:   1,
			Key:    &wire.Key{},
			Random: rand.New(rand.NewPCG(1, 2)),
			Send:   func(datagram []byte, _ netip.AddrPort) { size = len(datagram) },
		}, now)
		f := newFeedback(offer{announce: &wire.Announce{}}, out, nil)
		for g := range uint32(maxDelays) {
			f.recordDelay(g, twoBytes)
		}
		f.send(now, origin{heardAt: now}, fill)
		if size == 0 || size > anyPath {
			t.Errorf("%s: the hello has %d bytes", name, size)
		}
	}
}
