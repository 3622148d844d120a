package mend

import (
	"flag"
	"os"
	"testing"

	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/sys/must"
	"github.com/rlncast/rlncast/pkg/codec"
	"github.com/rlncast/rlncast/pkg/units"
)

var freeze = flag.Bool("freeze", false, "write the frozen shelf, if there is none")

func oddPackets(_ payload.PartID, index int) bool  { return index%2 == 1 }
func evenPackets(_ payload.PartID, index int) bool { return index%2 == 0 }

func reseeded(params codec.Params) codec.Params {
	params.Seed++
	return params
}

func TestRunsAddUp(t *testing.T) {
	r := newRun(t, dealtTransfer(smallCode(), 12, 0, testInterleave))
	r.pass(4, oddPackets)
	// The coded packets of the first run would spoil every generation if they were taken for this seed's.
	r.restart(dealtTransfer(reseeded(smallCode()), 12, 0, testInterleave))
	r.pass(4, evenPackets)
	if r.missing() != 0 {
		t.Errorf("%d generations are missing", r.missing())
	}
}

func TestParityOfAnEarlierRunCountsIfItsLayoutIsTheSame(t *testing.T) {
	onlyParity := func(id payload.PartID, _ int) bool { return !id.IsParity() }
	noParity := func(id payload.PartID, _ int) bool { return id.IsParity() || id.Generation == 5 }
	for interleave, wantMissing := range map[int]int{testInterleave: 0, testInterleave - 1: 1} {
		r := newRun(t, dealtTransfer(smallCode(), 40, 10*units.Percent, testInterleave))
		r.pass(0, onlyParity)
		r.restart(dealtTransfer(reseeded(smallCode()), 40, 10*units.Percent, interleave))
		r.pass(0, noParity)
		if r.missing() != wantMissing {
			t.Errorf("at an interleave of %d, %d generations are missing, want %d", interleave, r.missing(), wantMissing)
		}
	}
}

func TestADamagedShelfCostsOnlyWhatIsDamaged(t *testing.T) {
	tr := dealtTransfer(smallCode(), 12, 0, testInterleave)
	for name, c := range map[string]struct {
		damage      func([]byte) []byte
		wantMissing int
	}{
		"a packet":      {func(b []byte) []byte { b[fileHeaderSize+slotHeaderSize] ^= 1; return b }, 1},
		"a slot header": {func(b []byte) []byte { b[fileHeaderSize+3] ^= 1; return b }, 1},
		"the end":       {func(b []byte) []byte { return b[:len(b)-1] }, 1},
		"the version":   {func(b []byte) []byte { b[7]++; return b }, 12},
	} {
		r := newRun(t, tr)
		r.pass(0, oddPackets)
		must.Do(os.WriteFile(r.path, c.damage(must.Get(os.ReadFile(r.path))), 0o600))
		r.restart(tr)
		r.pass(0, evenPackets)
		if r.missing() != c.wantMissing {
			t.Errorf("%s: %d generations are missing, want %d", name, r.missing(), c.wantMissing)
		}
	}
}

// The frozen shelf has source packets, coded packets and parity, and each is needed.
func TestTheFrozenShelfIsRead(t *testing.T) {
	const frozen = "testdata/shelf-v1"
	tr := dealtTransfer(smallCode(), 12, 10*units.Percent, testInterleave)
	r := newRun(t, tr)
	if _, err := os.Stat(frozen); *freeze && err != nil {
		r.pass(4, func(id payload.PartID, index int) bool {
			return !id.IsParity() && (index < 8 || id.Generation == 3 || id.Generation == 11)
		})
		must.Do(os.WriteFile(frozen, must.Get(os.ReadFile(r.path)), 0o600))
	}

	must.Do(os.WriteFile(r.path, must.Get(os.ReadFile(frozen)), 0o600))
	r.restart(tr)
	r.pass(0, func(id payload.PartID, index int) bool {
		return id.IsParity() || index >= 5 || id.Generation == 3 || id.Generation == 11
	})
	if r.missing() != 0 {
		t.Errorf("%d generations are missing", r.missing())
	}
}
