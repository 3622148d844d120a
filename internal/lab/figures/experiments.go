package figures

import (
	"context"
	"fmt"

	"github.com/rlncast/rlncast/internal/lab/chart"
	"github.com/rlncast/rlncast/internal/lab/lte"
	"github.com/rlncast/rlncast/internal/lab/simulate"
	"github.com/rlncast/rlncast/pkg/codec"
	"github.com/rlncast/rlncast/pkg/netem"
)

// The simulated and the LTE-A figures share a generation size and these deadlines.
const experimentK = 30

var experimentDeadlines = []int{35, 45, 60}

// The simulated figure runs from no loss to highestSimulatedLoss. Its curves have
// a point at every 1% of loss, and its simulations one at every 5%.
const (
	highestSimulatedLoss = 0.6
	theorySteps          = 60
	simulationSteps      = 12
)

// experimentAxis spans the mean transmissions from K to the longest deadline.
func experimentAxis(label string) chart.Axis { return chart.Axis{Label: label, Min: 29, Max: 62} }

func theoryAgainstSimulation(ctx context.Context, o Options) (figure, error) {
	f := figure{
		title: "Theory against simulation, K = 30",
		note: fmt.Sprintf("Each simulated point is %d generations through the real encoder and decoder. "+
			"Except at low loss, each dashed curve lies under the solid one of its colour.", o.Generations),
		xLabel: lossLabel,
		y:      experimentAxis(transmissionsLabel),
	}
	sim := simulator{generations: o.Generations, seed: o.Seed}

	for _, q := range panelFields {
		p := panel{title: fieldTitle(q)}
		for i, n := range experimentDeadlines {
			omega := n - experimentK
			for _, s := range schemes {
				predicted := sample(highestSimulatedLoss, theorySteps, func(loss float64) float64 {
					return predict(model(s.code, experimentK, q), loss, omega).MeanTransmissions()
				})
				simulated, err := sim.alongLoss(ctx, codec.Params{Code: s.code, Field: q, K: experimentK}, omega)
				if err != nil {
					return figure{}, err
				}

				name := fmt.Sprintf("N = %d, %s", n, s.name)
				p.series = append(p.series, series{
					label:  name + ", theory",
					kind:   exact,
					style:  chart.Style{Color: colors[i], Line: s.line},
					points: predicted,
				}, series{
					label:  name + ", simulated",
					kind:   estimate,
					style:  chart.Style{Color: colors[i], Symbol: s.symbol},
					points: simulated,
				})
			}
		}

		p.series = append(p.series, series{
			label: "upper bound, no deadline",
			kind:  bound,
			style: chart.Style{Color: chart.Black, Line: chart.Dotted},
			points: sample(highestSimulatedLoss, theorySteps, func(loss float64) float64 {
				return bounds(model(codec.Systematic, experimentK, q), loss).Upper
			}),
		})
		f.panels = append(f.panels, p)
	}
	return f, nil
}

// simulator gives each point that it simulates the next seed, so that the points are independent.
type simulator struct {
	generations int
	seed        uint64
}

// alongLoss estimates a code's mean transmissions at each of the simulated losses.
func (s *simulator) alongLoss(ctx context.Context, code codec.Params, omega int) ([]point, error) {
	var points []point
	for step := range simulationSteps + 1 {
		loss := highestSimulatedLoss * float64(step) / simulationSteps
		s.seed++
		code.Seed = s.seed

		result, err := simulate.Run(ctx, simulate.Config{
			Code:        code,
			Omega:       omega,
			Interleave:  1,
			Losses:      []netem.Loss{netem.Independent(loss)},
			Generations: s.generations,
		})
		if err != nil {
			return nil, err
		}
		mean := result.Group.MeanTransmissions()
		points = append(points, point{x: loss, y: mean.Value, low: mean.Low, high: mean.High})
	}
	return points, nil
}

func lteTransmissions(ctx context.Context, o Options) (figure, error) {
	f := figure{
		title: "LTE-A: transport blocks until decoding, K = 30",
		y:     experimentAxis("mean transmissions (10 ms each)"),
	}
	return alongSINR(ctx, f, o.Curve, func(r lte.Row) float64 { return r.MeanTransmissions })
}

func lteOutage(ctx context.Context, o Options) (figure, error) {
	f := figure{
		title: "LTE-A: outage, K = 30",
		y:     chart.Axis{Label: "outage probability", Log: true, Min: 1e-10, Max: 2},
	}
	return alongSINR(ctx, f, o.Curve, func(r lte.Row) float64 { return r.Outage })
}

// alongSINR completes a figure that has its title and its vertical axis, by
// taking one value from the result at each point of the curve.
func alongSINR(ctx context.Context, f figure, curve lte.Curve, value func(lte.Row) float64) (figure, error) {
	f.xLabel = "SINR, dB"
	f.note = "Block error rates are from the given curve."
	kind := exact
	if curve.Approximate {
		f.note = "Block error rates are a built-in approximation for 16-QAM at 1.9141 bit/s/Hz, not a link simulation."
		kind = approximation
	}

	for _, q := range panelFields {
		p := panel{title: fieldTitle(q)}
		for i, n := range experimentDeadlines {
			for _, s := range schemes {
				code := codec.Params{Code: s.code, Field: q, K: experimentK}
				result, err := lte.Evaluate(ctx, curve, code, n-experimentK, lte.Block)
				if err != nil {
					return figure{}, err
				}

				var points []point
				for _, row := range result.Rows {
					points = append(points, point{x: row.SINR, y: value(row)})
				}
				p.series = append(p.series, series{
					label:  fmt.Sprintf("N = %d, %s", n, s.name),
					kind:   kind,
					style:  chart.Style{Color: colors[i], Line: s.line},
					points: points,
				})
			}
		}
		f.panels = append(f.panels, p)
	}
	return f, nil
}
