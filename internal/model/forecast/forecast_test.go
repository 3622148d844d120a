package forecast

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/rlncast/rlncast/pkg/codec"
	"github.com/rlncast/rlncast/pkg/deadline"
	"github.com/rlncast/rlncast/pkg/gf"
	"github.com/rlncast/rlncast/pkg/netem"
	"github.com/rlncast/rlncast/pkg/units"
)

func standard(receivers int, loss netem.Loss) Scenario {
	return Scenario{
		Size:       units.GiB,
		Params:     codec.Params{Code: codec.Systematic, Field: gf.GF256, K: 256, PacketSize: 1440},
		Interleave: 8,
		Headers:    74,
		Losses:     slices.Repeat([]netem.Loss{loss}, receivers),
		Rate:       units.Gbit,
		RoundTrip:  LANRoundTrip,
	}
}

func predict(t testing.TB, s Scenario) Forecast {
	t.Helper()
	f, err := Predict(s, Quick)
	if err != nil {
		t.Fatal(err)
	}
	return f
}

// No sender can beat the slowest receiver's transmissions under an ideal code, which package
// deadline computes exactly. The real one comes within about 1% of them.
func TestBytesAreJustAboveThoseOfAnIdealSender(t *testing.T) {
	for receivers, loss := range map[int]float64{3: 0.1, 16: 0.1, 8: 0.3} {
		s := standard(receivers, netem.Independent(loss))
		group, err := deadline.Model{Scheme: deadline.Ideal, K: s.Params.K}.PredictGroup(s.Losses, s.Params.K)
		if err != nil {
			t.Fatal(err)
		}
		ideal := float64(s.Size) * 1514 / 1440 * group.Worst.MeanTransmissions() / float64(s.Params.K)
		if ratio := predict(t, s).Bytes.Mean / ideal; ratio < 1 || ratio > 1.015 {
			t.Errorf("%d receivers at %g: %.4f times the ideal", receivers, loss, ratio)
		}
	}
}

func TestTraceIsReplayed(t *testing.T) {
	// Every other packet is lost, so each generation takes 2 K packets, or one less.
	s := standard(1, netem.Replay([]bool{true, false}))
	s.Interleave = 1
	want := 2 * predict(t, standard(1, netem.Loss{})).Bytes.Mean
	if got := predict(t, s).Bytes.Mean; math.Abs(got/want-1) > 0.01 {
		t.Errorf("%g bytes, want %g", got, want)
	}
}

func TestRangesHoldTheirMeans(t *testing.T) {
	for _, size := range []units.Size{0, 1, 1440 * 256, 1440*256 + 1, 1 << 60} {
		for _, loss := range []float64{0, 0.001, 0.9} {
			s := standard(2, netem.Independent(loss))
			s.Size = size
			f := predict(t, s)
			bytesInOrder := float64(size) < f.Bytes.Low && f.Bytes.Low < f.Bytes.Mean && f.Bytes.Mean < f.Bytes.High
			secondsInOrder := 0 < f.Seconds.Low && f.Seconds.Low < f.Seconds.Mean && f.Seconds.Mean < f.Seconds.High
			if !bytesInOrder || !secondsInOrder {
				t.Errorf("%d bytes at %g: %+v", size, loss, f)
			}
		}
	}
}

func TestRefusals(t *testing.T) {
	tooLong := standard(1, netem.Loss{})
	tooLong.Params.Code = codec.ReedSolomon
	tooLong.Omega = new(1)
	for want, s := range map[string]Scenario{
		"no receiver":  standard(0, netem.Loss{}),
		"loses 100%":   standard(1, netem.Independent(1)),
		"Reed-Solomon": tooLong,
	} {
		if _, err := Predict(s, Quick); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// BenchmarkQuick shows what the forecast adds to a sender's exit.
func BenchmarkQuick(b *testing.B) {
	for name, receivers := range map[string]int{"3": 3, "100": 100, "1000": 1000} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				predict(b, standard(receivers, netem.Independent(0.1)))
			}
		})
	}
}
