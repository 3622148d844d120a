package tx

import (
	"slices"

	"github.com/rlncast/rlncast/internal/model/forecast"
	"github.com/rlncast/rlncast/internal/proto/sender"
	"github.com/rlncast/rlncast/pkg/netem"
	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/units"
)

// predict returns the model's forecast for a transfer that has ended, or nil if it has none.
// Of all that was measured, only the receivers' loss goes in.
func predict(r report.Sender, settings sender.Config) *report.Forecast {
	// The model describes one group.
	elsewhere := func(p report.Peer) bool { return p.Direct || p.Relay != "" }
	if r.OneWay || !r.Complete || r.Generations == 0 || settings.Upstream != nil || slices.ContainsFunc(r.Receivers, elsewhere) {
		return nil
	}
	losses, measured := lossesOf(r.Receivers, settings.Loss)
	before, after := settings.Sealer.Margins()
	s := forecast.Scenario{
		Size:        units.Size(r.Bytes - min(r.Saved.Total(), r.Bytes)),
		Params:      settings.Params,
		Interleave:  settings.Interleave,
		Headers:     settings.Headers + units.Size(before+after),
		AssumedLoss: settings.Loss,
		Losses:      losses,
		RoundTrip:   forecast.LANRoundTrip,
	}
	if settings.Pinned {
		s.Omega = &settings.Omega
	}
	// A rate that the sender found is the measured time in another form, so it is no input.
	// A stream goes at the pace of whatever feeds it.
	if r.Kind != report.Stream {
		s.Rate = settings.Rate
	}

	f, err := forecast.Predict(s, forecast.Quick)
	if err != nil {
		return nil // The loss is beyond the model, and the transfer is none the worse for that.
	}
	predicted := &report.Forecast{
		Bytes:        f.Bytes,
		Seconds:      f.Seconds,
		PayloadBytes: uint64(s.Size),
		Rate:         uint64(s.Rate),
		LossMeasured: measured,
	}
	for _, loss := range losses {
		predicted.WorstLoss = max(predicted.WorstLoss, loss.Mean())
	}
	return predicted
}

// lossesOf returns the loss of each receiver that has measured one. If none has, it gives
// all of them the assumed loss.
func lossesOf(peers []report.Peer, assumed float64) (losses []netem.Loss, measured bool) {
	for _, p := range peers {
		if p.Generations > 0 {
			losses = append(losses, netem.Independent(p.Loss))
		}
	}
	if len(losses) > 0 {
		return losses, true
	}
	return slices.Repeat([]netem.Loss{netem.Independent(assumed)}, len(peers)), false
}
