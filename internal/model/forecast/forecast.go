// Package forecast predicts the bytes and the time of a whole transfer with feedback.
//
// It follows the sender's rules for omega and for repairs on counts alone: no packet is
// made, and nothing is timed. It draws a sample of generations from a fixed seed, so equal
// scenarios give equal forecasts. docs/transfer-time.md describes the model.
package forecast

import (
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/rlncast/rlncast/pkg/codec"
	"github.com/rlncast/rlncast/pkg/deadline"
	"github.com/rlncast/rlncast/pkg/netem"
	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/units"
)

// LANRoundTrip is the round trip between two hosts on a switch, with their kernels' part in it.
const LANRoundTrip = 200 * time.Microsecond

// Effort is how many times a forecast may draw whether a receiver gets a packet.
type Effort int

const (
	// Quick takes about ten milliseconds, and longer only for hundreds of receivers.
	Quick Effort = 1_500_000
	// Thorough takes some tenths of a second.
	Thorough Effort = 40_000_000
)

const (
	// maxLoss is the highest mean loss for which a forecast is made.
	maxLoss = 0.99

	// deviations is how many standard deviations either side of the mean hold 95% of
	// transfers, and tailShare is what that leaves on each side.
	deviations = 1.96
	tailShare  = 0.025
	// modelError widens the range for what the model leaves out, above all the errors
	// in the sender's own estimate of the loss.
	modelError = 0.01
	// hostSlowdown and hostDelay raise the upper end of the time, for late timers and for
	// the receivers' last decoding and checking.
	hostSlowdown = 1.05
	hostDelay    = 20 * time.Millisecond
)

// Scenario is a transfer to predict.
type Scenario struct {
	// Size is what has to cross the network, after zeros, compression and held bytes are taken out.
	Size       units.Size
	Params     codec.Params
	Interleave int
	// Headers is what each data packet takes on the wire besides its payload.
	Headers units.Size
	// Omega pins the overhead, unless it is nil.
	Omega *int
	// AssumedLoss is what the sender plans for until receivers have reported.
	AssumedLoss float64

	// Losses has an entry for each receiver. They lose packets independently of each other.
	Losses []netem.Loss
	// Rate is 0 if it is not known. No time is predicted then.
	Rate      units.Rate
	RoundTrip time.Duration
}

// Forecast is the expected cost of a transfer.
type Forecast struct {
	// Bytes counts all that the sender sends, with Ethernet, IP and UDP headers.
	Bytes report.Estimate
	// Seconds runs from the first data until the sender knows that every receiver has
	// it all. It is zero if the rate is not known.
	Seconds report.Estimate
	// Omega is the overhead that the sender settles on.
	Omega       int
	Generations uint64
}

// Predict returns the forecast for a scenario.
func Predict(s Scenario, effort Effort) (Forecast, error) {
	if err := s.check(); err != nil {
		return Forecast{}, err
	}
	group, err := newGroup(s)
	if err != nil {
		return Forecast{}, err
	}

	f := Forecast{Omega: s.omega(group.worstLoss), Generations: s.generations()}
	parts := s.parts(group, f.Omega)
	var total cost
	for _, p := range parts {
		total.add(group.sample(p, effort/Effort(len(parts))), p)
	}

	packets := total.packets()
	f.Bytes = report.Estimate{
		Mean: math.Round(s.bytesFor(packets.Mean)),
		Low:  math.Round(s.bytesFor(packets.Low) * (1 - modelError)),
		High: math.Round(s.bytesFor(packets.High) * (1 + modelError)),
	}
	if s.Rate > 0 {
		f.Seconds = s.seconds(f.Bytes, total.rounds(), group.worstLoss)
	}
	return f, nil
}

// seconds returns the time of a transfer of that many bytes, which ends with that many rounds
// of repair. Before each round, and once more at the end, the sender waits for reports.
func (s Scenario) seconds(bytes, rounds report.Estimate, worstLoss float64) report.Estimate {
	wait := s.wait(worstLoss)
	sending := func(bytes float64) float64 { return s.airtime(bytes - s.untimedBytes()) }
	high := sending(bytes.High) + (rounds.High+1)*wait.High
	return report.Estimate{
		Mean: sending(bytes.Mean) + (rounds.Mean+1)*wait.Mean,
		Low:  sending(bytes.Low) + (rounds.Low+1)*wait.Low,
		High: high*hostSlowdown + hostDelay.Seconds(),
	}
}

func (s Scenario) check() error {
	switch {
	case len(s.Losses) == 0:
		return errors.New("there is no receiver")
	case s.Params.PacketSize < 1 || s.Interleave < 1:
		return errors.New("the packet size and the interleave must be at least 1")
	case s.Params.Distinct() > 0 && s.Params.K > s.Params.Distinct():
		return fmt.Errorf("a generation has K = %d packets, and Reed-Solomon has only %d", s.Params.K, s.Params.Distinct())
	case s.Params.Distinct() > 0 && s.Omega != nil && s.Params.K+*s.Omega > s.Params.Distinct():
		return fmt.Errorf("the deadline is %d packets, and Reed-Solomon has only %d",
			s.Params.K+*s.Omega, s.Params.Distinct())
	}
	return deadline.ModelOf(s.Params, s.Interleave).Validate()
}

// sourcePackets returns how many packets the payload fills. Even an empty one takes a packet.
func (s Scenario) sourcePackets() uint64 {
	return max(1, divideUp(uint64(s.Size), uint64(s.Params.PacketSize)))
}

func (s Scenario) generations() uint64 { return divideUp(s.sourcePackets(), uint64(s.Params.K)) }

func divideUp(a, b uint64) uint64 { return a/b + min(a%b, 1) }

// frameBytes returns the size of a data packet on the wire.
func (s Scenario) frameBytes() float64 { return float64(s.Params.PacketSize) + float64(s.Headers) }

// airtime returns the seconds that so many bytes take at the rate.
func (s Scenario) airtime(bytes float64) float64 {
	const bitsPerByte = 8
	return bytes * bitsPerByte / float64(s.Rate)
}
