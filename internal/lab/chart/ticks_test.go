package chart

import (
	"math"
	"strings"
	"testing"

	"gonum.org/v1/plot"
)

// labels joins the labels of the ticks, and counts the ticks that have none.
func labels(ticks []plot.Tick) (joined string, unlabelled int) {
	var all []string
	for _, tick := range ticks {
		if tick.Label == "" {
			unlabelled++
		} else {
			all = append(all, tick.Label)
		}
	}
	return strings.Join(all, " "), unlabelled
}

func TestLinearTicksAreRound(t *testing.T) {
	for _, c := range []struct {
		low, high float64
		want      string
	}{
		{0, 14, "0 2 4 6 8 10 12 14"},
		{29, 62, "30 35 40 45 50 55 60"},
		{0, 0.3, "0 0.05 0.1 0.15 0.2 0.25 0.3"}, // In floating point, 6 × 0.05 is over 0.3.
		{-0.3, 8.3, "0 2 4 6 8"},                 // The first label must not be -0.
		{-25, 25, "-20 -10 0 10 20"},
		{1023.996, 1024.004, "1023.996 1023.997 1023.998 1023.999 1024 1024.001 1024.002 1024.003 1024.004"},
	} {
		ticks := linearTicks(c.low, c.high)
		if got, _ := labels(ticks); got != c.want {
			t.Errorf("%v to %v: labels %q, want %q", c.low, c.high, got, c.want)
		}
		for _, tick := range ticks {
			if tick.Value < c.low || tick.Value > c.high {
				t.Errorf("%v to %v: the tick at %v is off the axis", c.low, c.high, tick.Value)
			}
		}
	}
}

func TestLinearTicksAreNeitherFewNorCrowded(t *testing.T) {
	for span := 1e-3; span < 1e6; span *= 1.07 {
		if n := len(linearTicks(7, 7+span)); n < 3 || n > 9 {
			t.Errorf("a span of %v has %d ticks", span, n)
		}
	}
}

func TestDecadeTicks(t *testing.T) {
	for _, c := range []struct {
		low, high  float64
		want       string
		unlabelled int
	}{
		{-2, 2, "0.01 0.1 1 10 100", 4 * 8},
		{-4, math.Log10(1.3), "0.0001 0.001 0.01 0.1 1", 4 * 8},
		{-7, 0.3, "1e-7 1e-6 1e-5 1e-4 1e-3 1e-2 1e-1 1", 0},
		{-13, 0.1, "1e-12 1e-10 1e-8 1e-6 1e-4 1e-2 1", 7},
	} {
		got, unlabelled := labels(decadeTicks(c.low, c.high))
		if got != c.want || unlabelled != c.unlabelled {
			t.Errorf("%v to %v: labels %q and %d other ticks, want %q and %d",
				c.low, c.high, got, unlabelled, c.want, c.unlabelled)
		}
	}
}
