package netem_test

import (
	"math"
	"reflect"
	"strings"
	"testing"

	"github.com/rlncast/rlncast/pkg/netem"
)

func TestMarkovAgreesWithNetemsModels(t *testing.T) {
	for _, spec := range []string{"10%", "gemodel 1% 9% 80% 1%", "gemodel 100% 100%", "gemodel 0% 5%", "state 1% 30% 10% 50% 0.1%"} {
		named, err := netem.ParseLoss(spec)
		if err != nil {
			t.Fatal(err)
		}
		want, _ := named.Chain()
		general, err := netem.Markov(want.Next, want.Loss)
		if err != nil {
			t.Fatal(err)
		}

		got, _ := general.Chain()
		if !reflect.DeepEqual(got.Next, want.Next) || !reflect.DeepEqual(got.Loss, want.Loss) {
			t.Errorf("%s became %+v", spec, got)
		}
		for s := range want.Start {
			if math.Abs(got.Start[s]-want.Start[s]) > 1e-12 {
				t.Errorf("%s: the shares are %v, want %v", spec, got.Start, want.Start)
			}
		}
		if again, _ := netem.Markov(want.Next, want.Loss); again != general {
			t.Errorf("%s: equal chains do not compare equal", spec)
		}
	}
}

func TestMarkovRefusals(t *testing.T) {
	for _, c := range []struct {
		next [][]float64
		loss []float64
		want string
	}{
		{nil, nil, "0 states"},
		{[][]float64{{1}}, []float64{0, 1}, "transitions for 1"},
		{[][]float64{{1}, {1, 0}}, []float64{0, 1}, "state 0 has 1 transitions"},
		{[][]float64{{1}}, []float64{math.NaN()}, "loss in state 0"},
		{[][]float64{{1.5, -0.5}, {1, 0}}, []float64{0, 1}, "is 150%"},
		{[][]float64{{0.5, 0.5}, {0.5, 0.25}}, []float64{0, 1}, "add up to 75%"},
	} {
		if _, err := netem.Markov(c.next, c.loss); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%v, %v: got %v, want %q", c.next, c.loss, err, c.want)
		}
	}
}
