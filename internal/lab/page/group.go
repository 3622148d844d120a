package page

import (
	"slices"

	"github.com/rlncast/rlncast/internal/lab/study"
	"github.com/rlncast/rlncast/internal/text/format"
)

// judgedGroups returns the runs whose group has a verdict.
func judgedGroups(s *study.Study) []*study.Run {
	return slices.DeleteFunc(slices.Clone(s.Runs), func(run *study.Run) bool { return run.Group == nil })
}

// flaggedGroups returns those of them whose group is flagged.
func flaggedGroups(s *study.Study) []*study.Run {
	return slices.DeleteFunc(judgedGroups(s), func(run *study.Run) bool { return !run.Group.Flagged() })
}

// groupChannels names the different channels that a run's own bounds are for.
func groupChannels(run *study.Run) string {
	own := channels{}
	for _, r := range run.Rows {
		name := r.Spec
		if r.Requested == nil {
			name = percent(r.Measured.Loss)
			if r.Burst != nil {
				name += " in bursts"
			}
		}
		own[r] = channel{name: name}
	}
	return own.describe(run)
}

// groupSections draws the mean transmissions and the outage of the slowest receiver.
func groupSections(s *study.Study, channels channels) ([]section, error) {
	// The first row of a run stands for its group.
	var firstRows []*study.Row
	for _, run := range judgedGroups(s) {
		firstRows = append(firstRows, run.Rows[0])
	}

	a := chooseAxis(firstRows, byReceivers, byK)
	title := func(r *study.Row) string {
		shared := a.title(channels.describe(r.Run), r)
		if a == byReceivers {
			return shared
		}
		return format.Count(len(r.Run.Rows), "receiver") + ". " + shared
	}

	var sections []section
	for _, rows := range groupBy(firstRows, title) {
		images, err := drawGroups(s, a, rows)
		if err != nil {
			return nil, err
		}
		sections = append(sections, section{Title: title(rows[0]), Note: groupNote(rows), Images: images})
	}
	return sections, nil
}

// groupNote says what channels a section's bounds are for, unless they are simply the requested ones.
func groupNote(rows []*study.Row) string {
	switch {
	case slices.ContainsFunc(rows, func(r *study.Row) bool { return len(r.Run.Group.Unrequested) > 0 }):
		return "The bounds are for the requested loss, which not every receiver had. The table below names those."
	case rows[0].Requested == nil:
		return "The bounds are for each receiver's measured loss in that transfer, with the fitted bursts where it had any."
	}
	return ""
}

// drawGroups draws the two charts of one section, given one row of each run.
func drawGroups(s *study.Study, a axis, rows []*study.Row) ([]image, error) {
	charts := newChartPair(a, " of the group")
	xs := a.samples(rows)
	for _, sameCode := range groupByCode(rows) {
		best, worst, err := groupBounds(s, a, xs, sameCode)
		if err != nil {
			return nil, err
		}
		charts.addCode(groupMeasurements(sameCode), worst, best)
	}
	return drawImages(charts.transmissions, charts.outage)
}

// groupBounds returns curves that pass through the very bounds by which each run
// was judged. If the runs had different channels, the curves only join those bounds.
func groupBounds(s *study.Study, a axis, xs []float64, rows []*study.Row) (best, worst curves, err error) {
	largest := byReceivers.last(rows)
	losses := largest.Run.Group.Losses
	hasOtherLosses := func(r *study.Row) bool {
		own := r.Run.Group.Losses
		return !slices.Equal(own, losses[:len(own)])
	}
	if !slices.ContainsFunc(rows, hasOtherLosses) {
		return predictCurves(s, a, xs, largest, losses)
	}

	for _, r := range slices.SortedStableFunc(slices.Values(rows), a.compare) {
		best.add(a, a.value(r), r.Run.Group.Best)
		worst.add(a, a.value(r), r.Run.Group.Worst)
	}
	return best, worst, nil
}

func groupMeasurements(rows []*study.Row) []measurement {
	measurements := make([]measurement, len(rows))
	for i, r := range rows {
		group := r.Run.Group
		measurements[i] = measurement{
			row:                   r,
			transmissions:         group.MeanTransmissions,
			transmissionsInterval: group.MeanInterval(),
			outage:                group.Outage,
			outageInterval:        group.OutageInterval(),
			flagged:               group.Flagged(),
		}
	}
	return measurements
}
