package page

import (
	"math"
	"slices"

	"github.com/rlncast/rlncast/internal/lab/chart"
	"github.com/rlncast/rlncast/internal/lab/study"
	"github.com/rlncast/rlncast/pkg/deadline"
	"github.com/rlncast/rlncast/pkg/netem"
	"github.com/rlncast/rlncast/pkg/report"
)

// curves is a prediction along an axis.
type curves struct{ transmissions, outage []chart.Point }

// add appends the mean transmissions and the outage of d at x.
func (c *curves) add(a axis, x float64, d deadline.Distribution) {
	c.transmissions = append(c.transmissions, chart.Point{X: x, Y: d.MeanTransmissions() - a.delayOffset(d.K)})
	c.outage = append(c.outage, chart.Point{X: x, Y: d.Outage()})
}

// predictCurves returns the model's bounds at each of xs, for receivers with the
// given losses. Whatever does not run along the axis is as in r. For a single
// receiver the two bounds are the same.
func predictCurves(s *study.Study, a axis, xs []float64, r *study.Row, losses []netem.Loss) (best, worst curves, err error) {
	for _, x := range xs {
		model := r.Run.Model()
		omega := int(math.Round(r.Omega()))
		group := losses
		switch a {
		case byOmega:
			omega = int(x)
		case byK:
			model.K = int(x)
		case byLoss:
			group = []netem.Loss{netem.Independent(x / 100)}
		case byReceivers:
			receivers := int(x)
			group = slices.Repeat(losses, receivers)[:receivers]
		}

		bounds, err := s.Predict(model, group, min(omega, deadline.MaxDeadline-model.K))
		if err != nil {
			return curves{}, curves{}, err
		}
		best.add(a, x, bounds.Best)
		worst.add(a, x, bounds.Worst)
	}
	return best, worst, nil
}

// measurement is what was seen of one receiver, or of one group.
type measurement struct {
	row                   *study.Row
	transmissions         float64
	transmissionsInterval report.Interval
	outage                float64
	outageInterval        report.Interval
	flagged               bool
}

// chartPair is a chart of the mean transmissions and one of the outage, along the same axis.
type chartPair struct {
	axis                  axis
	transmissions, outage chart.Panel
}

func newChartPair(a axis, titleSuffix string) *chartPair {
	label := "Transmissions"
	if a == byK {
		label = "Transmissions beyond K"
	}
	return &chartPair{
		axis: a,
		transmissions: chart.Panel{
			Title:  "Mean transmissions" + titleSuffix,
			XLabel: string(a),
			Y:      chart.Axis{Label: label},
		},
		outage: chart.Panel{
			Title:  "Outage" + titleSuffix,
			XLabel: string(a),
			Y:      chart.Axis{Label: "Probability", Log: true},
		},
	}
}

// addCode adds the measurements of one code to both charts, with a solid and a
// dashed prediction. The dashed one may be empty.
func (p *chartPair) addCode(measurements []measurement, solid, dashed curves) {
	run := measurements[0].row.Run

	transmissions := newSeries(run)
	transmissions.Curve = solid.transmissions
	transmissions.Comparison = dashed.transmissions

	outage := newSeries(run)
	outage.Curve = solid.outage
	outage.Comparison = dashed.outage

	for _, m := range measurements {
		x := p.axis.value(m.row)
		offset := p.axis.delayOffset(m.row.K)
		transmissions.Marks = append(transmissions.Marks, chart.Mark{
			X:       x,
			Y:       m.transmissions - offset,
			Low:     m.transmissionsInterval.Low - offset,
			High:    m.transmissionsInterval.High - offset,
			Flagged: m.flagged,
		})
		outage.Marks = append(outage.Marks, chart.Mark{
			X:       x,
			Y:       m.outage,
			Low:     m.outageInterval.Low,
			High:    m.outageInterval.High,
			Flagged: m.flagged,
		})
	}

	p.transmissions.Series = append(p.transmissions.Series, transmissions)
	p.outage.Series = append(p.outage.Series, outage)
}
