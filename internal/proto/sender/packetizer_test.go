package sender

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"go.uber.org/goleak"

	"github.com/rlncast/rlncast/internal/sys/must"
	"github.com/rlncast/rlncast/pkg/codec"
	"github.com/rlncast/rlncast/pkg/gf"
	"github.com/rlncast/rlncast/pkg/wire"
)

func testPacketizer() *packetizer {
	cfg := fileConfig(nil)
	return must.Get(newPacketizer(cfg.Params, cfg.Interleave, cfg.Sealer, 0))
}

func testSegment(g, index uint32, count int) segment {
	return segment{generation: g, source: make([]byte, generationBytes), k: testK, index: index, count: count}
}

func TestSegmentsAreSentInTurns(t *testing.T) {
	p := testPacketizer()
	if !p.fill([]segment{testSegment(4, 10, 3), testSegment(7, 0, 1)}) {
		t.Fatal("four packets do not fit the buffer")
	}

	type packet struct{ sequence, generation, index uint32 }
	var got []packet
	for !p.empty() {
		batch, _ := p.take(1)
		_, m, err := wire.NewOpener(nil).Open(batch.Bytes)
		if err != nil {
			t.Fatal(err)
		}
		data := m.(*wire.Data)
		got = append(got, packet{data.Sequence, data.Generation, data.Index})
	}
	if want := []packet{{0, 4, 10}, {1, 7, 0}, {2, 4, 11}, {3, 4, 12}}; !slices.Equal(got, want) {
		t.Errorf("the packets are %v, want %v", got, want)
	}
}

func TestALongBlockIsMadeInPartsWithoutAllocating(t *testing.T) {
	p := testPacketizer()
	block := []segment{testSegment(0, 0, bufferPackets+1)}
	allocations := testing.AllocsPerRun(3, func() {
		if p.fill(block) || !p.fill(block) {
			t.Error("the block does not take two fills")
		}
	})
	if batch, _ := p.take(bufferPackets); batch.datagrams() != 1 || allocations != 0 {
		t.Errorf("%d datagrams in the second part, and %g allocations", batch.datagrams(), allocations)
	}
}

// defaultBlock returns a block of the default size, with that many packets for each generation.
func defaultBlock(count int) (codec.Params, []segment) {
	params := codec.Params{Code: codec.Systematic, Field: gf.GF256, K: 256, PacketSize: 1400}
	random := rand.NewChaCha8([32]byte{})
	block := make([]segment, 8)
	for i := range block {
		source := make([]byte, params.K*params.PacketSize)
		_, _ = random.Read(source)
		block[i] = segment{generation: uint32(i), source: source, k: params.K, count: count}
	}
	return params, block
}

func keyedPacketizer(params codec.Params, helpers int) *packetizer {
	return must.Get(newPacketizer(params, 8, wire.NewSealer(&wire.Key{1}, 2, 3), helpers))
}

func TestHelpersChangeNoByte(t *testing.T) {
	// The block takes more buffers than the helpers fill at once, and its segments end at different turns.
	params, block := defaultBlock(400)
	block[2].count = 1
	block[5].count = 300

	datagrams := func(helpers int) (all []byte) {
		p := keyedPacketizer(params, helpers)
		defer p.abandon()
		for _, segments := range [][]segment{block, block[2:3], block[4:]} {
			for last := false; !last; {
				last = p.fill(segments)
				batch, _ := p.take(bufferPackets)
				all = append(all, batch.Bytes...)
			}
		}
		return all
	}
	if !bytes.Equal(datagrams(3), datagrams(0)) {
		t.Error("the datagrams differ")
	}
}

func TestAbandonEndsTheHelpers(t *testing.T) {
	params, block := defaultBlock(350)
	p := keyedPacketizer(params, 3)
	p.fill(block)
	p.abandon()

	// A helper that still ran would write to a buffer.
	for i := range p.buffers {
		clear(p.buffers[i].bytes)
	}
	goleak.VerifyNone(t)
	for i := range p.buffers {
		if slices.Max(p.buffers[i].bytes) != 0 {
			t.Errorf("buffer %d was written afterwards", i)
		}
	}
}

// BenchmarkPacketizer makes encrypted blocks for a loss of 10%.
func BenchmarkPacketizer(b *testing.B) {
	params, block := defaultBlock(290)
	for helpers := range runtime.GOMAXPROCS(0) {
		b.Run(fmt.Sprintf("%d helpers", helpers), func(b *testing.B) {
			p := keyedPacketizer(params, helpers)
			defer p.abandon()
			b.SetBytes(int64(len(block) * len(block[0].source)))
			for b.Loop() {
				for last := false; !last; {
					last = p.fill(block)
				}
			}
		})
	}
}
