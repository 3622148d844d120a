package sender

import (
	"log/slog"
	"math"
	"net/netip"
	"slices"
	"time"

	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/pkg/codec"
	"github.com/rlncast/rlncast/pkg/gf"
	"github.com/rlncast/rlncast/pkg/units"
	"github.com/rlncast/rlncast/pkg/wire"
)

// The tests' payload has ten full generations, sent in blocks of two.
const (
	testK           = 8
	testPacketSize  = 16
	generationBytes = testK * testPacketSize
	testGenerations = 10
	testSize        = testGenerations * generationBytes
)

var (
	epoch       = time.Unix(1000, 0)
	testAddress = netip.MustParseAddr("10.0.0.2")
)

// fakeSource is a payload.Source of zeros.
type fakeSource struct {
	fetching  []uint32 // These generations are not in memory.
	borrowed  int
	forgotten uint32
	err       error
}

func (s *fakeSource) Get(g uint32) []byte {
	if g >= testGenerations || slices.Contains(s.fetching, g) {
		return nil
	}
	s.borrowed++
	return make([]byte, generationBytes)
}

func (s *fakeSource) Done(uint32)     { s.borrowed-- }
func (s *fakeSource) Forget(g uint32) { s.forgotten = g }
func (s *fakeSource) Hurry()          {}
func (s *fakeSource) Err() error      { return s.err }

func (s *fakeSource) End() (payload.End, bool) {
	return payload.End{Size: testSize, Generations: testGenerations}, true
}

func fileConfig(source payload.Source) Config {
	return Config{
		Sealer:     wire.NewSealer(nil, 1, 1),
		Info:       payload.Info{Kind: payload.File, Name: "image", Size: testSize},
		Source:     source,
		Params:     codec.Params{Code: codec.Systematic, Field: gf.GF256, K: testK, PacketSize: testPacketSize},
		Interleave: 2,
		Rate:       10 * units.Mbit,
		Port:       7668,
		Wait:       10 * time.Second,
		Timeout:    10 * time.Second,
		Log:        slog.New(slog.DiscardHandler),
	}
}

func streamConfig(source payload.Source) Config {
	cfg := fileConfig(source)
	cfg.Info = payload.Info{Kind: payload.Stream}
	return cfg
}

func contentOf(cfg Config) content { return newForm(cfg).content() }

func scheduleOf(cfg Config, passes int) *schedule { return newSchedule(cfg, newForm(cfg), passes) }

// sendBlock takes a schedule through its next block, and returns that block.
func sendBlock(s *schedule) []segment {
	block := s.borrowBlock(nil, s.size.generations)
	if len(block) > 0 {
		s.commitBlock(block, s.omega)
		s.generations.markSent(block, 1)
		s.release(block)
	}
	s.advance()
	return block
}

// receiving returns a peer with room to spare, which has all below horizon but its needs.
func receiving(horizon uint32, needs ...wire.Need) *peer {
	return &peer{
		heardAt:     epoch,
		progressAt:  epoch,
		reachableAt: epoch,
		status: wire.Status{
			State:    wire.Receiving,
			Through:  1,
			Received: 1,
			Room:     100,
			Limit:    math.MaxUint32,
			Needs:    needs,
			Horizon:  horizon,
		},
	}
}

func needPackets(g uint32, deficit uint16) wire.Need {
	return wire.Need{From: g, Count: 1, Deficit: deficit}
}

func needAll(from, count uint32) wire.Need { return wire.Need{From: from, Count: count} }

func generationsOf(block []segment) []uint32 {
	var generations []uint32
	for _, seg := range block {
		generations = append(generations, seg.generation)
	}
	return generations
}
