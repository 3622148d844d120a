package deadline_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/rlncast/rlncast/pkg/codec"
	"github.com/rlncast/rlncast/pkg/deadline"
	"github.com/rlncast/rlncast/pkg/gf"
	"github.com/rlncast/rlncast/pkg/netem"
)

// cycleOf writes a trace as a chain with a state for each packet, which Predict takes.
func cycleOf(t *testing.T, lost []bool) netem.Loss {
	next := make([][]float64, len(lost))
	loss := make([]float64, len(lost))
	for s, isLost := range lost {
		next[s] = make([]float64, len(lost))
		next[s][(s+1)%len(lost)] = 1
		if isLost {
			loss[s] = 1
		}
	}
	chain, err := netem.Markov(next, loss)
	if err != nil {
		t.Fatal(err)
	}
	return chain
}

func TestReplayAgreesWithTheChain(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 150 {
		lost := make([]bool, 1+random.IntN(16))
		for i := range lost {
			lost[i] = random.IntN(4) == 0
		}
		m := deadline.Model{
			Scheme:     deadline.Scheme(random.IntN(3)),
			K:          1 + random.IntN(1<<random.IntN(8)),
			Field:      []int{2, 3, 256}[random.IntN(3)],
			Interleave: random.IntN(9),
		}
		omega := random.IntN(m.K/2 + 5)

		want, err := m.Predict(cycleOf(t, lost), omega)
		if err != nil {
			t.Fatal(err)
		}
		got, err := m.Replay(netem.Replay(lost), omega)
		if err != nil || math.Abs(got-want.Outage()) > 1e-9*want.Outage() {
			t.Errorf("%+v, omega %d, %v: %g, %v; want %g", m, omega, lost, got, err, want.Outage())
		}
	}
}

func TestReplayRefusals(t *testing.T) {
	m := deadline.Model{K: 4, Field: 2}
	if _, err := m.Replay(netem.Independent(0.1), 1); err == nil {
		t.Error("a model was replayed")
	}
	if _, err := m.Replay(netem.Replay([]bool{true}), -1); err == nil {
		t.Error("a negative omega was taken")
	}
}

func TestModelOf(t *testing.T) {
	for code, scheme := range map[codec.Code]deadline.Scheme{
		codec.Systematic:    deadline.Systematic,
		codec.NonSystematic: deadline.NonSystematic,
		codec.ReedSolomon:   deadline.Ideal,
	} {
		got := deadline.ModelOf(codec.Params{Code: code, Field: gf.GF16, K: 30}, 8)
		if want := (deadline.Model{Scheme: scheme, K: 30, Field: 16, Interleave: 8}); got != want {
			t.Errorf("%v: %+v, want %+v", code, got, want)
		}
	}
	if deadline.ModelOf(codec.Params{Field: gf.GF16, K: 30}, 1).Validate() == nil {
		t.Error("a code that the codec refuses has a model")
	}
}
