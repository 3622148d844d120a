package page

import (
	"fmt"

	"github.com/rlncast/rlncast/internal/lab/chart"
	"github.com/rlncast/rlncast/internal/lab/study"
	"github.com/rlncast/rlncast/pkg/netem"
)

// distributionPanel shows, for each code, the delays of one receiver at the far end of the axis.
func distributionPanel(s *study.Study, a axis, rows []*study.Row) (chart.Panel, error) {
	var shown []*study.Row
	for _, sameCode := range groupByCode(rows) {
		shown = append(shown, a.last(sameCode))
	}

	panel := chart.Panel{
		Title:  "Distribution of the delay",
		XLabel: "Transmissions until decoding",
		Y:      chart.Axis{Label: "Share of generations"},
	}
	// The title names the point, unless the codes were measured at different ones.
	onePoint := len(groupBy(shown, a.point)) == 1
	if onePoint {
		panel.Title += " at " + a.point(shown[0])
	}

	for _, r := range shown {
		predicted, err := predictedDelays(s, r)
		if err != nil {
			return chart.Panel{}, err
		}

		series := newSeries(r.Run)
		if !onePoint {
			series.Label += ", " + a.point(r)
		}
		series.Curve = predicted
		series.Marks = measuredDelays(r)
		panel.Series = append(panel.Series, series)
	}
	return panel, nil
}

// point names a row's omega, and its place along the axis.
func (a axis) point(r *study.Row) string {
	omega := fmt.Sprintf("Ω = %d", r.Deadlines[0].N-r.K)
	if len(r.Deadlines) > 1 {
		omega += fmt.Sprintf(" to %d", r.LongestDeadline()-r.K)
	}

	switch a {
	case byLoss:
		return omega + ", loss " + percent(r.Model.Loss.Mean())
	case byK:
		return fmt.Sprintf("%s, K = %d", omega, r.K)
	}
	return omega
}

// predictedDelays returns the share of a row's generations that should have each delay.
func predictedDelays(s *study.Study, r *study.Row) ([]chart.Point, error) {
	prediction, err := s.Predict(r.Run.Model(), []netem.Loss{r.Model.Loss}, r.LongestDeadline()-r.K)
	if err != nil {
		return nil, err
	}

	var points []chart.Point
	for overhead, probability := range prediction.Best.PMF {
		delay := r.K + overhead

		// A generation can have this delay only if its deadline allows it.
		var allowed uint64
		for _, d := range r.Deadlines {
			if d.N >= delay {
				allowed += d.Generations
			}
		}
		share := probability * float64(allowed) / float64(r.Measured.Generations)
		points = append(points, chart.Point{X: float64(delay), Y: share})
	}
	return points, nil
}

// measuredDelays returns a mark for each delay that the row's receiver saw.
func measuredDelays(r *study.Row) []chart.Mark {
	var marks []chart.Mark
	for _, d := range r.Delays {
		if d.Measured > 0 {
			interval := study.Proportion(d.Measured, r.Measured.Generations)
			marks = append(marks, chart.Mark{X: float64(d.N), Y: d.Measured, Low: interval.Low, High: interval.High})
		}
	}
	return marks
}
