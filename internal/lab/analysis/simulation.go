package analysis

import (
	"context"
	"fmt"
	"strconv"

	"github.com/rlncast/rlncast/internal/lab/simulate"
	"github.com/rlncast/rlncast/internal/model/plan"
	"github.com/rlncast/rlncast/internal/text/format"
	"github.com/rlncast/rlncast/pkg/deadline"
	"github.com/rlncast/rlncast/pkg/fit"
)

// Measurement is what was simulated of a receiver, or of the slowest in each generation.
type Measurement struct {
	Kind              Kind      `json:"kind"`
	Generations       uint64    `json:"generations"`
	Loss              *Interval `json:"loss,omitempty"`
	Outage            Interval  `json:"outage"`
	MeanTransmissions Interval  `json:"mean_transmissions"`
	// Decoded counts the generations that took K transmissions, K + 1, and so on.
	Decoded []uint64 `json:"decoded"`
}

func newMeasurement(o simulate.Outcome, k int) *Measurement {
	// No generation decodes from fewer than K packets, wherever the interval ends.
	mean := Interval(o.MeanTransmissions())
	mean.Low = max(mean.Low, float64(k))

	return &Measurement{
		Kind:              Estimate,
		Generations:       o.Generations(),
		Outage:            Interval(o.Outage()),
		MeanTransmissions: mean,
		Decoded:           append([]uint64{}, o.Decoded...), // JSON would show a nil list as null.
	}
}

// Check sets a simulation beside the model's figures for the loss that was asked for.
type Check struct {
	Simulated *Measurement `json:"simulated"`
	Predicted struct {
		Outage            Range `json:"outage"`
		MeanTransmissions Range `json:"mean_transmissions"`
	} `json:"predicted"`

	outages []Range // predicted for each deadline from K up
}

func newCheck(m *Measurement, g *Group) *Check {
	c := &Check{Simulated: m, outages: g.Outages}
	c.Predicted.Outage = g.Outage
	c.Predicted.MeanTransmissions = g.MeanTransmissions
	return c
}

// Simulation is a Monte Carlo run through the real codec.
type Simulation struct {
	Setting
	Seed uint64 `json:"seed,string"`
	*Check
	// Group and Each are present if there are several receivers.
	Group *Check         `json:"group,omitempty"`
	Each  []*Measurement `json:"each_receiver,omitempty"`
}

func (s Scenario) simulate(ctx context.Context, generations int, progress func(done, total int)) (simulate.Result, error) {
	return simulate.Run(ctx, simulate.Config{
		Code:        s.Code,
		Omega:       s.Omega,
		Interleave:  s.Interleave,
		Losses:      s.Losses,
		Generations: generations,
		Progress:    func(done int) { progress(done, generations) },
	})
}

// Simulate sends generations through a scenario whose code is valid.
func Simulate(ctx context.Context, s Scenario, generations int, progress func(done, total int)) (*Simulation, error) {
	m := s.model()
	group, setting, err := s.describe()
	if err != nil {
		return nil, err
	}
	losses := group.Likely()
	lossiest := s.lossiest()
	d, err := m.Predict(losses[lossiest], s.Omega)
	if err != nil {
		return nil, err
	}

	result, err := s.simulate(ctx, generations, progress)
	if err != nil {
		return nil, err
	}
	each, err := measureEach(result, group, m.K)
	if err != nil {
		return nil, err
	}

	groupOfOne := deadline.Group{Best: d, Worst: d, Exact: true}
	sim := &Simulation{
		Setting: setting,
		Seed:    s.Code.Seed,
		Check:   newCheck(each[lossiest], summarise(groupOfOne, s.Omega, kindOf(group[lossiest:lossiest+1]))),
	}
	sim.warnOfTraces(group)
	sim.noteReplay(generations)

	if len(losses) > 1 {
		predicted, err := m.PredictGroup(losses, s.Omega)
		if err != nil {
			return nil, err
		}
		sim.Group = newCheck(newMeasurement(result.Group, m.K), summarise(predicted, s.Omega, kindOf(group)))
		sim.Each = each
	}
	return sim, nil
}

// intervalConfidence is the confidence of a simulation's intervals.
const intervalConfidence = 0.95

// measureEach returns each receiver's measurement.
func measureEach(result simulate.Result, group plan.Group, k int) ([]*Measurement, error) {
	// However often a trace is replayed, it tells no more of its link's loss than its fit does.
	traceLoss := map[*plan.Outlook]fit.Interval{}
	for _, o := range group.Distinct() {
		if o.Fit == nil {
			continue
		}
		summary, err := o.Fit.Summary(intervalConfidence)
		if err != nil {
			return nil, err
		}
		traceLoss[o] = summary.MeanLoss
	}

	each := make([]*Measurement, len(result.Receivers))
	for i, outcome := range result.Receivers {
		loss := Interval(outcome.Loss())
		if limits, isTrace := traceLoss[group[i]]; isTrace {
			loss.Low = min(loss.Low, limits.Low)
			loss.High = max(loss.High, limits.High)
		}
		each[i] = newMeasurement(outcome, k)
		each[i].Loss = &loss
	}
	return each, nil
}

// noteReplay says how the traces were replayed, and what that means for the intervals.
func (s *Simulation) noteReplay(generations int) {
	for i := range s.Traces {
		t := &s.Traces[i]
		starts := "Generations start at every packet of the trace in turn."
		if generations < t.Packets {
			starts = fmt.Sprintf("Generations start at random packets, evenly along the trace; "+
				"--generations %d would start one at each.", t.Packets)
		}
		s.note("%s%s They overlap, so the intervals are those of the %s that the trace has room for.",
			s.subject(t), starts, format.Count(t.Packets/s.Deadline, "separate generation"))
	}
}

// Text returns the simulation for people.
func (s *Simulation) Text() string {
	text := s.heading() + "One receiver\n" + s.text()
	if t := s.lossiestTrace; t != nil {
		text += format.Paragraph("The outage over all starting points and all coefficients is %s.", format.Percent(t.ReplayedOutage))
	}
	if s.Group != nil {
		text += fmt.Sprintf("\nThe slowest of %d receivers\n", s.Receivers) + s.Group.text()
	}
	text += "\n" + format.Paragraph("Estimates are from %s with seed %d, with 95%% intervals.",
		format.Count(s.Simulated.Generations, "generation"), s.Seed)
	return text + s.footnotes()
}

func (c *Check) text() string {
	simulated := c.Simulated
	predicted := c.Predicted
	hundredths := func(x float64) string { return strconv.FormatFloat(x, 'f', 2, 64) }

	rows := [][]string{{"", "simulated (estimate)", fmt.Sprintf("predicted (%s)", predicted.Outage.Kind)}}
	if simulated.Loss != nil {
		rows = append(rows, []string{"loss", simulated.Loss.text(format.Percent)})
	}
	rows = append(rows, []string{
		"outage",
		simulated.Outage.text(format.Percent),
		predicted.Outage.text(format.Percent),
	}, []string{
		"mean transmissions",
		simulated.MeanTransmissions.text(hundredths),
		predicted.MeanTransmissions.text(hundredths),
	})
	return format.Table("lll", rows)
}

// Table returns, for one receiver and then the group, how many generations took
// n transmissions, and the outage if n were the deadline.
func (s *Simulation) Table() [][]string {
	rows := [][]string{{
		"of", "n", "decoded", "simulated_outage", "predicted_outage_low", "predicted_outage_high", "predicted_kind",
	}}
	rows = append(rows, s.rows("receiver", s.K)...)
	if s.Group != nil {
		rows = append(rows, s.Group.rows("group", s.K)...)
	}
	return rows
}

// rows returns the check's part of [Simulation.Table], with subject in the first column.
func (c *Check) rows(subject string, k int) [][]string {
	var rows [][]string
	undecoded := c.Simulated.Generations
	for overhead, predicted := range c.outages {
		var decoded uint64
		if overhead < len(c.Simulated.Decoded) {
			decoded = c.Simulated.Decoded[overhead]
		}
		undecoded -= decoded

		rows = append(rows, []string{
			subject,
			strconv.Itoa(k + overhead),
			strconv.FormatUint(decoded, 10),
			cell(float64(undecoded) / float64(c.Simulated.Generations)),
			cell(predicted.Low),
			cell(predicted.High),
			string(predicted.Kind),
		})
	}
	return rows
}
