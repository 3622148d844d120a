package pack

import (
	"testing"

	"github.com/rlncast/rlncast/internal/lab/sample"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/sys/must"
)

func TestDrainEmitsOnlyFullGenerations(t *testing.T) {
	content := sample.Bytes(1, 2*usual.Bytes())
	for _, compression := range []Compression{Never, Always} {
		_, whole := packAll(usual, compression, content)
		fitting := int(whole.recipes[0].End())
		for n, want := range map[int]int{fitting - 1: 0, fitting: 1, fitting + 1: 1} {
			out := &collector{layout: usual}
			p := NewPacker(usual, compression, out)
			must.Do(addAll(p, 0, content[:n]))
			must.Do(p.Drain())
			if len(out.generations) != want {
				t.Errorf("%d bytes gave %d generations, want %d", n, len(out.generations), want)
			}
		}
	}
}

func TestABufferThatWasNotFilledMakesNoGeneration(t *testing.T) {
	p, out := packAll(usual, Never, []byte("raw"))
	must.Get(p.BufferFor(payload.Between(3, 100)))
	must.Do(p.Flush())
	if len(out.generations) != 1 {
		t.Errorf("%d generations", len(out.generations))
	}
}

func TestRecipeNeedsNeitherZerosNorWhatFollowsThePayload(t *testing.T) {
	out := &collector{layout: usual}
	p := NewPacker(usual, Never, out)
	must.Do(addAll(p, 10, []byte("data")))
	must.Do(p.AddZeros(payload.Between(14, 100)))
	must.Do(addAll(p, 100, []byte("sample")))
	must.Do(p.Flush())
	if n := out.recipes[0].Needs(100); n != 14 {
		t.Errorf("it needs %d bytes", n)
	}
}
