package study

import (
	"fmt"
	"slices"

	"github.com/rlncast/rlncast/internal/text/format"
)

// Summary counts the verdicts of a study.
type Summary struct {
	Rows int
	// Disagree counts the rows that disagree with the model, and Fitted those
	// of them that a model of fitted bursts explains.
	Disagree int
	Fitted   int
	// Mismatched counts the rows whose loss was not the one requested.
	Mismatched int
	// Overflowed counts the rows whose receiver dropped packets itself.
	Overflowed int
	// Bursty counts the rows with requested bursts, and IndependentRejected
	// those of them that a model of independent loss fails to explain.
	Bursty              int
	IndependentRejected int

	Time TimeSummary

	Groups int
	// GroupsDisagree counts the groups that are [Outside] their bounds, and GroupsNear those that are [Near].
	GroupsDisagree int
	GroupsNear     int
	// GroupsMismatched counts the groups in which a receiver's loss was not the one requested.
	GroupsMismatched int
	// GroupsFitted counts the groups whose bounds are for bursts that were fitted to a receiver.
	GroupsFitted int
}

// Summary counts the verdicts.
func (s *Study) Summary() Summary {
	var sum Summary
	for _, r := range s.Rows() {
		sum.addRow(r)
	}
	for _, run := range s.Runs {
		if run.Group != nil {
			sum.addGroup(run)
		}
	}
	return sum
}

func (s *Summary) addGroup(run *Run) {
	s.Groups++
	if run.Group.Standing() == Outside {
		s.GroupsDisagree++
	}
	if run.Group.Standing() == Near {
		s.GroupsNear++
	}
	if len(run.Group.Unrequested) > 0 {
		s.GroupsMismatched++
	}
	if slices.ContainsFunc(run.Rows, func(r *Row) bool { return r.ownChannel().Name == fittedBursts }) {
		s.GroupsFitted++
	}
}

func (s *Summary) addRow(r *Row) {
	s.Rows++
	s.Time.add(r.Time)
	if r.Model.Rejected {
		s.Disagree++
	}
	if !r.asRequested() {
		s.Mismatched++
	}
	if r.Measured.Overflowed > 0 {
		s.Overflowed++
	}

	otherAgrees := r.Other != nil && !r.Other.Rejected
	if r.Bursty() {
		s.Bursty++
		if !otherAgrees {
			s.IndependentRejected++
		}
	} else if r.Model.Rejected && otherAgrees {
		s.Fitted++
	}
}

// Flagged reports whether anything disagrees or is not as requested.
func (s Summary) Flagged() bool { return s.Disagree > 0 || s.GroupsDisagree > 0 || s.Mismatched > 0 }

// Sentences states the summary, the main finding first.
func (s Summary) Sentences() []string {
	var sentences []string
	add := func(format string, args ...any) { sentences = append(sentences, fmt.Sprintf(format, args...)) }

	add("%d of %d measurements agree with the model.", s.Rows-s.Disagree, s.Rows)
	if s.Fitted > 0 {
		add("In %d of the rest the losses came in bursts, and a model fitted to them agrees.", s.Fitted)
	}
	if s.Mismatched > 0 {
		add("In %d, the loss was not the one requested.", s.Mismatched)
	}
	if s.Bursty > 0 {
		add("Under requested bursts, a model of independent loss is rejected in %d of %d.",
			s.IndependentRejected, s.Bursty)
	}
	if s.Overflowed > 0 {
		add("In %d, the receiver itself dropped packets, which adds delay: lower the rate.", s.Overflowed)
	}
	if s.Groups > 0 {
		sentences = append(sentences, s.ofGroups())
	}
	return append(sentences, s.Time.sentences())
}

// ofGroups states the groups' verdicts, and what channels their bounds are for.
func (s Summary) ofGroups() string {
	within := s.Groups - s.GroupsDisagree - s.GroupsNear
	text := fmt.Sprintf("%d of %d group delays are within the model's bounds.", within, s.Groups)
	if s.GroupsNear > 0 {
		text += fmt.Sprintf(" In %d of the rest, chance explains the gap.", s.GroupsNear)
	}
	if s.GroupsMismatched > 0 {
		text += fmt.Sprintf(" In %s, a receiver did not have the requested loss that the bounds are for.",
			format.Count(s.GroupsMismatched, "group"))
	}
	if s.GroupsFitted > 0 {
		text += fmt.Sprintf(" In %s, a receiver's losses came in bursts, and the bounds allow for those.",
			format.Count(s.GroupsFitted, "group"))
	}
	return text
}
