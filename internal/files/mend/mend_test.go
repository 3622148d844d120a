package mend

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"testing"

	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/sys/must"
	"github.com/rlncast/rlncast/pkg/codec"
	"github.com/rlncast/rlncast/pkg/gf"
	"github.com/rlncast/rlncast/pkg/units"
)

func randomLoss(seed uint64, loss float64) func(payload.PartID, int) bool {
	random := rand.New(rand.NewPCG(seed, 0))
	return func(payload.PartID, int) bool { return random.Float64() < loss }
}

// erasing loses all of the generations of data from one up to another.
func erasing(from, to uint32) func(payload.PartID, int) bool {
	return func(id payload.PartID, _ int) bool {
		return !id.IsParity() && from <= id.Generation && id.Generation < to
	}
}

func eachCode(t *testing.T, test func(*testing.T, codec.Params)) {
	for _, code := range []codec.Code{codec.Systematic, codec.NonSystematic, codec.ReedSolomon} {
		for _, field := range []gf.Field{gf.GF2, gf.GF256} {
			params := smallCode()
			params.Code = code
			params.Field = field
			if params.Validate() == nil {
				t.Run(fmt.Sprint(code, "/", field), func(t *testing.T) { test(t, params) })
			}
		}
	}
}

func TestParityMendsAsManyGenerationsAsItHas(t *testing.T) {
	const generations = 501 // They make three stripes.
	eachCode(t, func(t *testing.T, params codec.Params) {
		tr := dealtTransfer(params, generations, 10*units.Percent, testInterleave)
		count := tr.layout.Count()
		for _, from := range []uint32{0, 250, generations - count} {
			r := newRun(t, tr)
			r.pass(24, erasing(from, from+count))
			if missing := r.missing(); missing != 0 || len(r.TakeNews().Mended) != int(count) || r.HoldsParts() || r.Busy() {
				t.Errorf("from %d on: %d generations are missing, or the mender is not at rest", from, missing)
			}
		}

		r := newRun(t, tr)
		r.pass(24, erasing(100, 100+count+1))
		if got, want := r.missing(), tr.layout.Rows+1; got != want {
			t.Errorf("with one generation too many, %d are missing, want the %d of one stripe", got, want)
		}
	})
}

func TestSourcePacketsOfFailedGenerationsCount(t *testing.T) {
	params := smallCode()
	tr := dealtTransfer(params, 32, 7*units.Percent, 1)
	r := newRun(t, tr)
	// Every generation fails, but each column loses only two packets.
	r.pass(0, func(id payload.PartID, index int) bool { return !id.IsParity() && index == int(id.Generation)%params.K })
	if tr.layout.Rows != 3 || r.missing() != 0 {
		t.Errorf("%d rows leave %d generations missing", tr.layout.Rows, r.missing())
	}
}

func TestTheTwoCodesTakeTurns(t *testing.T) {
	params := smallCode()
	params.K = 64
	tr := dealtTransfer(params, 60, 30*units.Percent, testInterleave)
	for seed := range uint64(5) {
		// Neither an omega of 20% nor a parity of 30% is enough for this loss by itself.
		both := newRun(t, tr)
		both.pass(13, randomLoss(seed, 0.25))
		columnsAlone := newRun(t, tr)
		columnsAlone.pass(0, randomLoss(seed, 0.25))
		rowsAlone := newRun(t, dealtTransfer(params, 60, 0, testInterleave))
		rowsAlone.pass(13, randomLoss(seed, 0.25))

		if both.missing() != 0 || columnsAlone.missing() == 0 || rowsAlone.missing() == 0 {
			t.Errorf("seed %d: both codes leave %d missing, parity alone %d, and omega alone %d",
				seed, both.missing(), columnsAlone.missing(), rowsAlone.missing())
		}
	}
}

func TestAnyLossGivesRightBytesOrNone(t *testing.T) {
	eachCode(t, func(t *testing.T, params codec.Params) {
		completed := 0
		for seed := range uint64(12) {
			r := newRun(t, dealtTransfer(params, 20+uint32(seed), 50*units.Percent, testInterleave))
			r.pass(8, randomLoss(seed, 0.06*float64(seed)))
			if r.missing() == 0 {
				completed++
			}
		}
		if completed < 3 || completed == 12 {
			t.Errorf("%d of 12 completed, so the losses do not span the limit", completed)
		}
	})
}

func TestPassesAddUp(t *testing.T) {
	eachCode(t, func(t *testing.T, params codec.Params) {
		r := newRun(t, dealtTransfer(params, 9, 0, testInterleave))
		const perPass = 7
		for pass := range 6 {
			if pass == 1 && r.missing() != 9 {
				t.Fatal("a single pass completed a generation")
			}
			for _, id := range r.tr.order {
				r.deliver(id, pass*perPass, (pass+1)*perPass, func(index int) bool { return index%5 == 0 })
			}
		}
		if r.missing() != 0 || r.HoldsParts() {
			t.Errorf("%d generations are missing", r.missing())
		}
		if useful, want := r.delivered-int(r.TakeNews().Redundant), 9*params.K-params.K/2; useful != want {
			t.Errorf("%d packets count as innovative, want %d", useful, want)
		}
	})
}

func TestAShelfThatCannotBeWrittenEndsOnlyTheMending(t *testing.T) {
	r := newRun(t, dealtTransfer(smallCode(), 40, 10*units.Percent, testInterleave))
	errNoDisk := errors.New("no disk")
	r.KeepIn(func() (*os.File, error) { return nil, errNoDisk })
	r.pass(0, erasing(3, 4))
	if !errors.Is(r.gaveUp, errNoDisk) || r.missing() != 1 || r.Busy() {
		t.Errorf("it gave up with %v, and %d generations are missing", r.gaveUp, r.missing())
	}
}

func TestTheShelfIsBounded(t *testing.T) {
	r := newRun(t, dealtTransfer(smallCode(), 40, 0, testInterleave))
	r.cfg.MostParts = 5
	r.pass(0, func(_ payload.PartID, index int) bool { return index == 2 })
	most := fileHeaderSize + 5*r.shelf.file.SlotSize
	if size := must.Get(os.Stat(r.path)).Size(); r.missing() != 40 || size != most {
		t.Errorf("the shelf has %d bytes, want %d", size, most)
	}
}

// BenchmarkMend times the mending of one stripe of the default code, once all of it has arrived.
func BenchmarkMend(b *testing.B) {
	params := codec.Params{Code: codec.Systematic, Field: gf.GF256, K: 256, PacketSize: 1440}
	for _, c := range []struct {
		name        string
		generations uint32
		share       units.Share
		lost        func(payload.PartID, int) bool
	}{
		{"outage", 240, 6 * units.Percent, erasing(100, 112)},
		{"carousel", 128, 46 * units.Percent, randomLoss(1, 0.3)},
	} {
		tr := dealtTransfer(params, c.generations, c.share, 8)
		b.Run(c.name, func(b *testing.B) {
			b.SetBytes(int64(c.generations) * int64(params.K*params.PacketSize))
			for range b.N {
				b.StopTimer()
				r := newRun(b, tr)
				for _, id := range tr.order {
					r.deliver(id, 0, params.K+52, func(index int) bool { return c.lost(id, index) })
				}
				b.StartTimer()
				r.settle()
				b.StopTimer()
				if r.missing() != 0 {
					b.Fatal("the stripe was not mended")
				}
			}
		})
	}
}
