package page

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/rlncast/rlncast/internal/lab/study"
)

// axis is the variable that runs along a chart, and its label. The other
// variables choose the section that the chart is in.
type axis string

const (
	byOmega     axis = "Permitted overhead Ω, packets"
	byK         axis = "Generation size K, packets"
	byLoss      axis = "Independent loss, %"
	byReceivers axis = "Receivers"
)

const (
	// curveSteps is enough for a smooth curve where each point costs a prediction.
	curveSteps = 30
	// omegaSteps can be more, as one prediction gives the points for every omega.
	omegaSteps = 200
)

func (a axis) value(r *study.Row) float64 {
	switch a {
	case byK:
		return float64(r.K)
	case byLoss:
		return 100 * r.Model.Loss.Mean()
	case byReceivers:
		return float64(len(r.Run.Rows))
	}
	return r.Omega()
}

// compare orders rows along the axis.
func (a axis) compare(x, y *study.Row) int { return cmp.Compare(a.value(x), a.value(y)) }

// last returns the first of the rows that lie furthest along the axis.
func (a axis) last(rows []*study.Row) *study.Row { return slices.MaxFunc(rows, a.compare) }

// chooseAxis returns omega, unless the rows have more values along one of the other axes.
func chooseAxis(rows []*study.Row, others ...axis) axis {
	// A row that mixes deadlines lies on no curve for a fixed omega.
	if slices.ContainsFunc(rows, func(r *study.Row) bool { return len(r.Deadlines) > 1 }) {
		return byOmega
	}

	best := byOmega
	for _, a := range others {
		if a.countValues(rows) > best.countValues(rows) {
			best = a
		}
	}
	return best
}

// countValues returns how many different values the rows have along the axis.
// A loss counts only if it is independent and was requested, since measured
// losses always differ.
func (a axis) countValues(rows []*study.Row) int {
	values := map[float64]bool{}
	for _, r := range rows {
		if a == byLoss && (r.Requested == nil || r.Bursty()) {
			continue
		}
		values[a.value(r)] = true
	}
	return len(values)
}

// samples returns where to evaluate a curve through the rows. It goes from right
// to left, as [study.Study.Predict] is fastest if it gets the largest omega first.
func (a axis) samples(rows []*study.Row) []float64 {
	left := math.Inf(1)
	right := 0.0
	for _, r := range rows {
		left = min(left, a.value(r))
		right = max(right, a.value(r))
	}

	steps := float64(curveSteps)
	switch a {
	case byOmega:
		left = 0
		right = max(1, math.Ceil(right))
		steps = omegaSteps
	case byLoss:
		left = 0
	}

	var xs []float64
	for i := steps; i >= 0; i-- {
		x := left + (right-left)*i/steps
		if a != byLoss {
			x = math.Round(x) // The other axes count packets or receivers.
		}
		xs = append(xs, x)
	}
	return slices.Compact(xs)
}

// title describes the variables of a row that do not run along the axis.
func (a axis) title(channelName string, r *study.Row) string {
	title := channelName
	if a == byLoss {
		title = "Independent loss"
	}
	if a != byK {
		title += fmt.Sprintf(", K = %d", r.K)
	}
	if a != byOmega {
		title += fmt.Sprintf(", Ω = %v", r.Omega())
	}
	if r.Interleave > 1 {
		title += fmt.Sprintf(", interleave %d", r.Interleave)
	}
	if r.Run.Backend != "" {
		title += " (" + r.Run.Backend + ")"
	}
	return title
}

// delayOffset returns what is subtracted from a delay before it is drawn. Along
// K it is K itself, which would otherwise dwarf the differences between codes.
func (a axis) delayOffset(k int) float64 {
	if a == byK {
		return float64(k)
	}
	return 0
}
