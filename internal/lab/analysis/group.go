package analysis

import (
	"context"
	"errors"

	"github.com/rlncast/rlncast/internal/model/plan"
	"github.com/rlncast/rlncast/pkg/codec"
	"github.com/rlncast/rlncast/pkg/deadline"
	"github.com/rlncast/rlncast/pkg/netem"
)

const (
	// negligibleGroupOutage is so rare that later deadlines change the mean
	// delay by less than its printed digits.
	negligibleGroupOutage = 1e-13

	// Unless the user gives a number, an estimate takes at most maxEstimateGenerations.
	// With fewer than minEstimateGenerations it would be too rough to show.
	minEstimateGenerations = 20
	maxEstimateGenerations = 100_000
)

// Group is the delay of the slowest receiver.
type Group struct {
	Outage            Range `json:"outage"`
	MeanTransmissions Range `json:"mean_transmissions"`
	// MeanDelay has no deadline. It is absent if the delay can outlast the model's longest deadline.
	MeanDelay *Range `json:"mean_delay,omitempty"`
	// Estimate is a Monte Carlo estimate. It is made only where the model has just bounds.
	Estimate *Measurement `json:"estimate,omitempty"`
	// Outages holds the outage for each deadline from K up.
	Outages []Range `json:"outages"`
}

// predictGroup gives the kind single to figures that are not bounds.
func predictGroup(m deadline.Model, losses []netem.Loss, omega int, single Kind) (*Group, error) {
	settledOmega, err := omegaForMeanDelay(m, losses)
	hasMeanDelay := err == nil
	if err != nil && !errors.Is(err, deadline.ErrOutOfReach) {
		return nil, err
	}

	// One prediction serves both the deadline that was asked for and the mean delay.
	largestOmega := max(omega, settledOmega)
	prediction, err := m.PredictGroup(losses, largestOmega)
	if err != nil {
		return nil, err
	}
	g := summarise(prediction, omega, single)
	if hasMeanDelay {
		g.MeanDelay = &summarise(prediction, largestOmega, single).MeanTransmissions
	}
	return g, nil
}

// omegaForMeanDelay returns an omega at which the group's outage is negligible,
// so that its mean transmissions are its mean delay. With an error it returns 0.
func omegaForMeanDelay(m deadline.Model, losses []netem.Loss) (int, error) {
	distinct := map[netem.Loss]bool{}
	for _, loss := range losses {
		distinct[loss] = true
	}

	// The group's outage is at most the sum of its receivers'.
	receiverOutage := negligibleGroupOutage / float64(len(losses))
	largest := 0
	for loss := range distinct {
		omega, err := m.Omega(loss, receiverOutage)
		if err != nil {
			return 0, err
		}
		largest = max(largest, omega)
	}
	return largest, nil
}

// summarise reads a group's figures at omega, from a prediction that goes at least that far.
// It gives the kind single to those that are not bounds.
func summarise(prediction deadline.Group, omega int, single Kind) *Group {
	kind := Bound
	if prediction.Exact {
		kind = single
	}

	k := float64(prediction.Best.K)
	g := &Group{MeanTransmissions: Range{Kind: kind, Low: k, High: k}}
	for overhead := range omega + 1 {
		// Each transmission beyond K adds the outage of the deadline before it to the mean.
		g.MeanTransmissions.Low += g.Outage.Low
		g.MeanTransmissions.High += g.Outage.High

		best := prediction.Best.Tail[overhead]
		worst := prediction.Worst.Tail[overhead]
		g.Outage = Range{Kind: kind, Low: min(best, worst), High: worst}
		g.Outages = append(g.Outages, g.Outage)
	}
	return g
}

// EstimateGroup adds a Monte Carlo estimate to a group that has only bounds.
// With generations 0 it simulates as many as take about a second.
func (p *Prediction) EstimateGroup(ctx context.Context, generations int, progress func(done, total int)) error {
	if p.Group == nil || p.Group.Outage.Kind != Bound {
		return nil
	}
	s := p.scenario
	if s.Code.Validate() != nil {
		p.note("The group has bounds only: an estimate takes the real codec, "+
			"which has fields of 2, 4, 16 and 256 and K up to %d.", codec.MaxK)
		return nil
	}

	if generations == 0 {
		generations = min(s.generationsPerSecond(), maxEstimateGenerations)
		if generations < minEstimateGenerations {
			p.note("The group has bounds only, as an estimate would take long. Ask for one with --generations 100.")
			return nil
		}
	}
	result, err := s.simulate(ctx, generations, progress)
	if err != nil {
		return err
	}
	p.Group.Estimate = newMeasurement(result.Group, s.Code.K)
	return nil
}

// generationsPerSecond guesses how fast one processor simulates the scenario. It
// goes by a count of operations, so that the result is the same on every machine.
func (s Scenario) generationsPerSecond() int {
	// These are rough costs, in nanoseconds, of one generation at one receiver.
	const (
		fixedCost       = 1000
		drawCost        = 8   // to decide whether a packet is lost
		packetCost      = 20  // for each of the K packets that the decoder takes
		codedPacketCost = 200 // on top of that for a coded packet
		coefficientCost = 2   // for each coefficient of a coded packet
	)
	const eliminationsPerNanosecond = 90 // multiplications in Gaussian elimination

	k := float64(s.Code.K)
	var nanoseconds float64
	for _, loss := range s.Losses {
		codedPackets := k
		if s.Code.Code != codec.NonSystematic {
			codedPackets = 1 + k*loss.Mean()
		}

		// A bursty channel also draws its next state, and runs on through the interleaved generations.
		draws := float64(s.Code.K + s.Omega)
		if !plan.Independent(loss) {
			draws *= 2 * float64(s.Interleave)
		}

		coding := codedPackets * (codedPacketCost + coefficientCost*k)
		elimination := codedPackets * codedPackets * k / eliminationsPerNanosecond
		nanoseconds += fixedCost + drawCost*draws + packetCost*k + coding + elimination
	}
	return int(1e9 / nanoseconds)
}
