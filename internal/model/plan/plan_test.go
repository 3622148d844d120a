package plan

import (
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/rlncast/rlncast/internal/sys/must"
	"github.com/rlncast/rlncast/pkg/codec"
	"github.com/rlncast/rlncast/pkg/deadline"
	"github.com/rlncast/rlncast/pkg/gf"
	"github.com/rlncast/rlncast/pkg/netem"
)

var binary = codec.Params{Code: codec.NonSystematic, Field: gf.GF2, K: 20}

func TestPlansAreTheSmallest(t *testing.T) {
	const target = 1e-3
	loss := netem.Independent(0.1)
	for _, receivers := range []int{1, 2, 50} {
		for _, generations := range []uint64{1, 1000, 1 << 32} {
			losses := slices.Repeat([]netem.Loss{loss}, receivers)
			omega, err := must.Get(AssessGroup(losses, DefaultConfidence)).File(binary, 1, generations, target)
			if err != nil {
				t.Fatal(err)
			}
			g, err := Model(binary, 1).PredictGroup(losses, omega)
			if err != nil {
				t.Fatal(err)
			}

			failure := func(w int) float64 {
				return 1 - math.Exp(float64(generations)*math.Log1p(-g.Worst.Tail[w]))
			}
			if failure(omega) > target || failure(omega-1) <= target {
				t.Errorf("%d receivers, %d generations: omega %d fails with %g",
					receivers, generations, omega, failure(omega))
			}

			file, err := File(binary, loss, 1, generations, target)
			if receivers == 1 && (file != omega || err != nil) {
				t.Errorf("File gives %d, %v; Group gives %d", file, err, omega)
			}
		}
	}
}

func TestABurstyTraceNeedsMoreUnlessInterleaved(t *testing.T) {
	delivered := make([]bool, 90)
	burst := slices.Repeat([]bool{true}, 10)
	trace := netem.Replay(slices.Repeat(slices.Concat(delivered, burst), 50))

	independent, _ := Omega(binary, netem.Independent(0.1), 1, 1e-4)
	bursty, _ := Omega(binary, trace, 1, 1e-4)
	deep, _ := Omega(binary, trace, 256, 1e-4)
	// Interleaving hides the bursts, but fifty of them leave the mean loss a little in doubt.
	if bursty < 2*independent || deep < independent || deep > independent+3 {
		t.Errorf("omega is %d, %d interleaved, and %d for independent loss", bursty, deep, independent)
	}
}

func TestOutOfReach(t *testing.T) {
	rs := codec.Params{Code: codec.ReedSolomon, Field: gf.GF256, K: 200}
	_, err := Omega(rs, netem.Independent(0.3), 1, 1e-6)
	if !errors.Is(err, deadline.ErrOutOfReach) || !errors.Is(err, ErrCodeTooShort) {
		t.Errorf("past Reed-Solomon's length: %v", err)
	}

	_, err = File(binary, netem.Independent(1), 1, 10, 1e-6)
	if !errors.Is(err, deadline.ErrOutOfReach) || errors.Is(err, ErrCodeTooShort) {
		t.Errorf("with everything lost: %v", err)
	}

	if omega, err := File(rs, netem.Loss{}, 1, 0, 1e-6); omega != 0 || err != nil {
		t.Errorf("with nothing lost: %d, %v", omega, err)
	}
}
