package study

import (
	"slices"
	"strings"

	"github.com/rlncast/rlncast/internal/model/measure"
	"github.com/rlncast/rlncast/pkg/deadline"
	"github.com/rlncast/rlncast/pkg/netem"
	"github.com/rlncast/rlncast/pkg/report"
)

// Group is the delay of a run's slowest receiver, and the model's bounds on it.
type Group struct {
	report.Group
	Omega int

	// Losses has the channel of each receiver that the bounds are for. Model names their kinds.
	Losses      []netem.Loss
	Model       string
	Best, Worst deadline.Distribution

	// Unrequested has the receivers whose channel was not the one requested.
	Unrequested []*Row

	// P bounds the chance of a measurement as far outside the bounds as this one.
	P        float64
	Rejected bool

	// samples is how many independent generations the measured ones are worth.
	samples float64
}

// ownChannel returns the judgment whose channel stands for the row among others,
// as in its group: the one requested, or else the one that the receiver found.
func (r *Row) ownChannel() *Judgment {
	if r.Requested == nil && r.Other != nil {
		return r.Other
	}
	return &r.Model
}

// groupOmega returns the omega that every generation of a run had. It reports
// false if the group cannot be judged: that takes the sender's measurement,
// every receiver's report, and one deadline throughout.
func (r *Run) groupOmega() (omega int, ok bool) {
	sender := r.Sender
	if sender == nil || sender.Group == nil || sender.Group.Generations == 0 {
		return 0, false
	}
	if len(r.Rows) == 0 || len(r.Rows) < len(sender.Receivers) {
		return 0, false
	}

	n := r.Rows[0].LongestDeadline()
	for _, row := range r.Rows {
		if len(row.Deadlines) > 1 || row.LongestDeadline() != n {
			return 0, false
		}
	}
	return n - r.K, true
}

// testGroup sets run.Group, if the group can be judged. The run's rows must have been tested.
func (s *Study) testGroup(run *Run) error {
	omega, ok := run.groupOmega()
	if !ok {
		return nil
	}

	g := &Group{Group: *run.Sender.Group, Omega: omega}
	var names []string
	inflation := 1.0
	for _, r := range run.Rows {
		j := r.ownChannel()
		g.Losses = append(g.Losses, j.Loss)
		inflation = max(inflation, float64(r.Measured.Generations)/j.samples)
		if !slices.Contains(names, j.Name) {
			names = append(names, j.Name)
		}
	}
	g.Model = strings.Join(names, " and ")
	g.samples = float64(g.Generations) / inflation

	bounds, err := s.Predict(run.Model(), g.Losses, omega)
	if err != nil {
		return err
	}
	g.Best = bounds.Best
	g.Worst = bounds.Worst
	g.P = g.chanceOutsideBounds()

	run.Group = g
	s.Comparisons += delayTests
	return nil
}

// decide gives the group its verdict, once its rows have theirs.
func (g *Group) decide(rows []*Row, threshold float64) {
	wrongChannel := false
	for _, r := range rows {
		if !r.asRequested() {
			g.Unrequested = append(g.Unrequested, r)
		}
		wrongChannel = wrongChannel || !r.asRequested() || (r.Model.Rejected && r.ownChannel().Rejected)
	}

	// The threshold guards against false alarms. Where a receiver has already shown
	// that the bounds are for the wrong channel, missing them is not put down to chance.
	g.Rejected = g.P < threshold || (wrongChannel && !g.WithinBounds())
}

// WithinBounds reports whether the 95% intervals of both the outage and the mean
// transmissions reach the model's bounds.
func (g *Group) WithinBounds() bool {
	reaches := func(measured report.Interval, best, worst float64) bool {
		return ascending(best, measured.High) && ascending(measured.Low, worst)
	}
	return reaches(g.OutageInterval(), g.Best.Outage(), g.Worst.Outage()) &&
		reaches(g.MeanInterval(), g.Best.MeanTransmissions(), g.Worst.MeanTransmissions())
}

// Flagged reports whether the group is outside its bounds, or they are for a channel that it did not have.
func (g *Group) Flagged() bool { return g.Rejected || len(g.Unrequested) > 0 }

// Standing is where a group's measurement lies against its bounds.
type Standing string

// The standings.
const (
	Within Standing = "within the bounds"
	// Near is for an interval that misses the bounds, as one in twenty should.
	Near    Standing = "outside the bounds, by no more than chance explains"
	Outside Standing = "outside the bounds"
)

// Standing returns the group's verdict.
func (g *Group) Standing() Standing {
	switch {
	case g.Rejected:
		return Outside
	case g.WithinBounds():
		return Within
	}
	return Near
}

// chanceOutsideBounds tests each of the group's figures against the bound that
// it lies beyond. It returns 1 if both are within their bounds.
func (g *Group) chanceOutsideBounds() float64 {
	p := 1.0
	if g.Outage < g.Best.Outage() {
		p = min(p, shareChance(g.Best.Outage(), g.Outage, g.samples))
	}
	if g.Outage > g.Worst.Outage() {
		p = min(p, shareChance(g.Worst.Outage(), g.Outage, g.samples))
	}

	meanOverhead := g.MeanTransmissions - float64(g.Best.K)
	if g.MeanTransmissions < g.Best.MeanTransmissions() {
		p = min(p, measure.Chance(overheadPMF(g.Best), meanOverhead, g.samples))
	}
	if g.MeanTransmissions > g.Worst.MeanTransmissions() {
		p = min(p, measure.Chance(overheadPMF(g.Worst), meanOverhead, g.samples))
	}
	return p
}
