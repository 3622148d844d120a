package format

import (
	"strings"
	"testing"
)

func TestPlainPercentHasNoExponent(t *testing.T) {
	for p, want := range map[float64]string{
		0:       "0%",
		1e-21:   "<0.0001%",
		1.23e-6: "0.00012%",
		5e-5:    "0.0050%",
		0.00444: "0.444%",
		0.52:    "52.00%",
	} {
		if got := PlainPercent(p); got != want {
			t.Errorf("%v is shown as %q, want %q", p, got, want)
		}
	}
}

func TestAColumnKeepsToOneNotation(t *testing.T) {
	for want, column := range map[string][]float64{
		"100% 52.00% 0.100% 0%":        {1, 0.52, 0.001, 0},
		"1.00e+00 5.20e-01 1.00e-09 0": {1, 0.52, 1e-9, 0},
	} {
		if got := strings.Join(Probabilities(column), " "); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
