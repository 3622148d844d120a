package sim

import (
	"math"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/rlncast/rlncast/internal/model/forecast"
	"github.com/rlncast/rlncast/pkg/codec"
	"github.com/rlncast/rlncast/pkg/gf"
	"github.com/rlncast/rlncast/pkg/netem"
	"github.com/rlncast/rlncast/pkg/units"
)

// dataHeaders is all that a plain data packet has on the wire besides its payload.
const dataHeaders = headers + 32

// forecastCases returns transfers that differ in one way each from a plain one. Their packets
// are small, and their rate is in proportion, so that they are quick to play.
func forecastCases(t *testing.T) map[string]forecast.Scenario {
	tenth := netem.Independent(0.1)
	group := func(n int, loss netem.Loss) []netem.Loss { return slices.Repeat([]netem.Loss{loss}, n) }
	bursts, err := netem.GilbertElliott(0.005, 0.045, 1, 0)
	if err != nil {
		t.Fatal(err)
	}

	changes := map[string]func(*forecast.Scenario){
		"plain":      func(*forecast.Scenario) {},
		"no loss":    func(s *forecast.Scenario) { s.Losses = group(3, netem.Loss{}) },
		"heavy loss": func(s *forecast.Scenario) { s.Losses = group(8, netem.Independent(0.3)) },
		"one bad": func(s *forecast.Scenario) {
			s.Losses = append(group(3, netem.Independent(0.01)), netem.Independent(0.25))
		},
		"large group":   func(s *forecast.Scenario) { s.Losses = group(60, tenth); s.Size /= 3 },
		"bursts":        func(s *forecast.Scenario) { s.Losses = group(4, bursts) },
		"short file":    func(s *forecast.Scenario) { s.Size = 40_000 },
		"small K":       func(s *forecast.Scenario) { s.Params.K = 8 },
		"GF(2)":         func(s *forecast.Scenario) { s.Params.Field = gf.GF2 },
		"nonsystematic": func(s *forecast.Scenario) { s.Params.Code = codec.NonSystematic; s.Params.Field = gf.GF4 },
		"Reed-Solomon": func(s *forecast.Scenario) {
			s.Params.Code = codec.ReedSolomon
			s.Params.K = 220
			s.Size /= 4
			s.Losses = group(4, netem.Independent(0.2))
		},
		"pinned low":        func(s *forecast.Scenario) { s.Omega = new(0) },
		"pinned high":       func(s *forecast.Scenario) { s.Omega = new(40) },
		"long path":         func(s *forecast.Scenario) { s.RoundTrip = 100 * time.Millisecond },
		"long path, pinned": func(s *forecast.Scenario) { s.RoundTrip = 100 * time.Millisecond; s.Omega = new(4) },
		"slow":              func(s *forecast.Scenario) { s.Rate /= 40; s.Size /= 4 },
	}

	cases := map[string]forecast.Scenario{}
	for name, change := range changes {
		s := forecast.Scenario{
			Size:       2_000_000,
			Params:     codec.Params{Code: codec.Systematic, Field: gf.GF256, K: 64, PacketSize: 400, Seed: 1},
			Interleave: 8,
			Headers:    dataHeaders,
			Losses:     group(4, tenth),
			Rate:       20 * units.Mbit,
			RoundTrip:  2 * minDelay,
		}
		change(&s)
		cases[name] = s
	}
	return cases
}

// play runs a scenario's transfer with the real sender and receivers, and returns its bytes and seconds.
func play(t *testing.T, s forecast.Scenario, seed uint64) (bytes, seconds float64) {
	var links []link
	for _, loss := range s.Losses {
		links = append(links, link{loss: loss, delay: s.RoundTrip / 2})
	}
	w := newWorld(t, seed, int(s.Size), links...)
	w.cfg.Params = s.Params
	w.cfg.Params.Seed = seed
	w.cfg.Rate = s.Rate
	if s.Omega != nil {
		w.cfg.Omega = *s.Omega
		w.cfg.Pinned = true
	}
	w.run(time.Minute)
	w.delivered()
	return float64(w.report.Sent.Bytes), w.report.Seconds
}

// outcomes is a sample of one figure of a transfer.
type outcomes []float64

// fits reports whether the true mean can be within that share of the prediction. It allows
// for the sample's error by Student's t, with three degrees of freedom, at 95%.
func (o outcomes) fits(predicted, share float64) bool {
	const t = 3.18
	mean, deviation := stat.MeanStdDev(o, nil)
	return math.Abs(mean-predicted) <= share*predicted+t*deviation/math.Sqrt(float64(len(o)))
}

func TestForecastMatchesTheSender(t *testing.T) {
	const (
		runs       = 4
		bytesError = 0.02
		timeError  = 0.1
	)
	// Each of these leaves out the very thing that its case is about.
	wrongModels := map[string]func(*forecast.Scenario){
		"plain":             func(s *forecast.Scenario) { s.Headers = headers },
		"heavy loss":        func(s *forecast.Scenario) { s.Losses = s.Losses[:1] },
		"small K":           func(s *forecast.Scenario) { s.Params.K = 256 },
		"Reed-Solomon":      func(s *forecast.Scenario) { s.Params.Code = codec.Systematic },
		"pinned high":       func(s *forecast.Scenario) { s.Omega = nil },
		"long path, pinned": func(s *forecast.Scenario) { s.RoundTrip = 0 },
	}

	for name, s := range forecastCases(t) {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			bytes := make(outcomes, runs)
			seconds := make(outcomes, runs)
			for i := range runs {
				bytes[i], seconds[i] = play(t, s, uint64(i+1))
			}
			fits := func() (forecast.Forecast, bool) {
				f, err := forecast.Predict(s, forecast.Quick)
				if err != nil {
					t.Fatal(err)
				}
				return f, bytes.fits(f.Bytes.Mean, bytesError) && seconds.fits(f.Seconds.Mean, timeError)
			}

			if f, ok := fits(); !ok {
				t.Errorf("bytes %v and seconds %v, predicted %+v", bytes, seconds, f)
			}
			if spoil := wrongModels[name]; spoil != nil {
				spoil(&s)
				if f, ok := fits(); ok {
					t.Errorf("bytes %v and seconds %v do not rule out %+v", bytes, seconds, f)
				}
			}
		})
	}
}
