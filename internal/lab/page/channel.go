package page

import (
	"math"
	"slices"
	"strings"

	"github.com/rlncast/rlncast/internal/lab/study"
	"github.com/rlncast/rlncast/pkg/netem"
)

// Two measured losses share a curve if they differ by no more than a fifth of the
// first, plus a tenth of a percent so that links that lose almost nothing are alike.
const (
	relativeLossTolerance = 0.2
	absoluteLossTolerance = 0.001
)

// channel is a loss that rows share, and its name.
type channel struct {
	name string
	loss netem.Loss
}

// channels holds the channel of each row.
type channels map[*study.Row]channel

// findChannels gives each row its requested loss. Rows with no request are
// grouped by their measured loss, and share a channel at the group's mean.
func findChannels(rows []*study.Row) channels {
	found := channels{}
	var groups [][]*study.Row
	for _, r := range rows {
		if r.Requested != nil {
			found[r] = channel{name: "Loss " + r.Spec, loss: r.Model.Loss}
			continue
		}
		i := slices.IndexFunc(groups, func(group []*study.Row) bool { return similarLoss(group[0], r) })
		if i < 0 {
			i = len(groups)
			groups = append(groups, nil)
		}
		groups[i] = append(groups[i], r)
	}

	for _, group := range groups {
		shared := measuredChannel(group)
		for _, r := range group {
			found[r] = shared
		}
	}
	return found
}

func similarLoss(first, other *study.Row) bool {
	difference := math.Abs(first.Measured.Loss - other.Measured.Loss)
	tolerance := relativeLossTolerance*first.Measured.Loss + absoluteLossTolerance
	sameKind := (first.Burst == nil) == (other.Burst == nil)
	return sameKind && difference <= tolerance
}

func measuredChannel(rows []*study.Row) channel {
	var mean float64
	for _, r := range rows {
		mean += r.Measured.Loss / float64(len(rows))
	}

	name := "Measured loss " + percent(mean)
	if rows[0].Burst != nil {
		name += " in bursts"
	}
	return channel{name: name, loss: netem.Independent(mean)}
}

// describe names the different channels of a run's receivers.
func (c channels) describe(run *study.Run) string {
	var names []string
	for _, r := range run.Rows {
		if name := c[r].name; !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return strings.Join(names, " + ")
}
