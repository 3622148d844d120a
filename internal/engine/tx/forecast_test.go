package tx

import (
	"math"
	"testing"

	"github.com/rlncast/rlncast/internal/proto/sender"
	"github.com/rlncast/rlncast/pkg/codec"
	"github.com/rlncast/rlncast/pkg/gf"
	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/units"
	"github.com/rlncast/rlncast/pkg/wire"
)

// endedTransfer is 100 MB that went to a receiver with 10% loss, and to one that had it already.
func endedTransfer() (report.Sender, sender.Config) {
	r := report.Sender{
		Transfer:    report.Transfer{Kind: report.File, Bytes: 100e6, Complete: true, Seconds: 10},
		Generations: 272,
		Sent:        report.Sent{First: 70_000, Bytes: 120e6},
		Receivers:   []report.Peer{{Generations: 271, Loss: 0.1}, {}},
	}
	return r, sender.Config{
		Sealer:     wire.NewSealer(nil, 1, 1),
		Params:     codec.Params{Code: codec.Systematic, Field: gf.GF256, K: 256, PacketSize: 1440},
		Interleave: 8,
		Headers:    42,
		Rate:       100 * units.Mbit,
	}
}

func TestForecastIgnoresTheMeasuredCost(t *testing.T) {
	r, settings := endedTransfer()
	want := *predict(r, settings)
	if !want.LossMeasured || math.Abs(want.WorstLoss-0.1) > 1e-9 || want.Seconds.Mean == 0 {
		t.Errorf("%+v", want)
	}

	r.Seconds *= 2
	r.Sent = report.Sent{First: 1, Repair: 2, Bytes: 3}
	r.Omega = 99
	r.Receivers[0].MeanTransmissions = 400
	if got := *predict(r, settings); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestForecastFollowsItsInputs(t *testing.T) {
	r, settings := endedTransfer()
	plain := predict(r, settings).Bytes.Mean

	for name, c := range map[string]struct {
		change func(*report.Sender, *sender.Config)
		ratio  float64
		timed  bool
	}{
		"savings": {func(r *report.Sender, _ *sender.Config) { r.Saved = report.Saved{Zeros: 30e6, Held: 20e6} }, 0.5, true},
		"key": {func(_ *report.Sender, s *sender.Config) {
			s.Sealer = wire.NewSealer(&wire.Key{}, 1, 1)
			s.Params.PacketSize = 1408
		}, 1440.0 / 1408, true},
		"nothing measured": {func(r *report.Sender, _ *sender.Config) { r.Receivers[0] = report.Peer{} }, 0.89, true},
		"no rate":          {func(_ *report.Sender, s *sender.Config) { s.Rate = 0 }, 1, false},
		"stream":           {func(r *report.Sender, _ *sender.Config) { r.Kind = report.Stream }, 1, false},
	} {
		r, settings := endedTransfer()
		c.change(&r, &settings)
		f := predict(r, settings)
		if math.Abs(f.Bytes.Mean/plain/c.ratio-1) > 0.01 || (f.Seconds.Mean > 0) != c.timed {
			t.Errorf("%s: %+v, against %g bytes", name, f, plain)
		}
	}
}

func TestNoForecastWithoutAWholeTransferWithFeedback(t *testing.T) {
	for _, change := range []func(*report.Sender){
		func(r *report.Sender) { r.OneWay = true },
		func(r *report.Sender) { r.Complete = false },
		func(r *report.Sender) { r.Generations = 0 },
		func(r *report.Sender) { r.Receivers[0].Loss = 1 },
	} {
		r, settings := endedTransfer()
		change(&r)
		if f := predict(r, settings); f != nil {
			t.Errorf("%+v for %+v", f, r)
		}
	}
}
