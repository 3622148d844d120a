// Package study judges measurements against the model. It reads the results of
// a sweep or the reports of real machines, predicts each, and gives verdicts
// that allow for the number of comparisons.
package study

import (
	"github.com/rlncast/rlncast/pkg/deadline"
	"github.com/rlncast/rlncast/pkg/netem"
	"github.com/rlncast/rlncast/pkg/report"
)

// FalseAlarm is the chance that a study flags anything although the model is right.
const FalseAlarm = 0.01

// Study is a set of transfers.
type Study struct {
	Runs []*Run
	// Warnings describe the input that was left out.
	Warnings []string
	// Comparisons is the number of tests among which FalseAlarm is shared.
	Comparisons int

	runs        map[runKey]*Run
	predictions map[predictionKey]deadline.Group
}

// Run is one transfer.
type Run struct {
	report.Transfer

	// Backend, Network and System are known for a sweep only.
	Backend string
	Network string
	System  string

	Sender *report.Sender // nil if the sender's report was not given
	Rows   []*Row
	Group  *Group // nil unless the sender measured the group's delay
}

// Row is one receiver's measurement in one run.
type Row struct {
	report.Receiver
	Run *Run

	// Requested is the link that the experiment asked for, or nil if that is
	// not known. Spec is the text that it was read from.
	Requested *netem.Qdisc
	Spec      string

	// Model is the judgment for the requested loss, or else for independent
	// loss at the measured rate.
	Model Judgment
	// Other is the judgment for the alternative explanation: independent loss
	// where bursts were requested, or the fitted bursts where bursts came
	// unrequested. It is nil if there is no alternative.
	Other *Judgment
	// Time is the study's verdict on milliseconds. The receiver's own is Timing.
	Time report.Timing

	// WrongLoss says that the loss rate was not the one requested.
	WrongLoss bool
	// WrongBursts says that the mean burst length was not the one requested.
	WrongBursts bool
	// CutOff says that the receiver never heard the last part of a sweep's
	// transfer, so that its figures leave that loss out.
	CutOff bool

	// lossP and burstP are the p-values behind WrongLoss and WrongBursts.
	lossP  float64
	burstP float64
}

// Judgment is a prediction, and how a measurement stands against it.
type Judgment struct {
	Name              string
	Loss              netem.Loss
	Outage            float64
	MeanTransmissions float64

	// P bounds the chance of a measurement as far off as this one. It is the
	// smaller of the bounds for the outage and for the mean.
	P        float64
	Rejected bool

	// samples is how many independent generations the measured ones are worth under this loss.
	samples float64
	// overheads has the probability of each overhead, with an outage counted as its deadline.
	overheads []float64
}

// Rows returns the rows of every run.
func (s *Study) Rows() []*Row {
	var rows []*Row
	for _, run := range s.Runs {
		rows = append(rows, run.Rows...)
	}
	return rows
}

// Omega returns the mean permitted overhead of the row's generations.
func (r *Row) Omega() float64 {
	var sum float64
	for _, d := range r.Deadlines {
		sum += float64(d.N-r.K) * float64(d.Generations)
	}
	return sum / float64(r.Measured.Generations)
}

// LongestDeadline returns the largest N that any of the row's generations had.
func (r *Row) LongestDeadline() int { return r.Deadlines[len(r.Deadlines)-1].N }

// Bursty reports whether the row is predicted for burst loss, rather than independent loss.
func (r *Row) Bursty() bool { return r.Model.Loss != netem.Independent(r.Model.Loss.Mean()) }

// PredictedMilliseconds returns the time that the model's mean transmissions take
// at the rate that the sender announced, or 0 if it announced none.
func (r *Row) PredictedMilliseconds() float64 { return r.milliseconds(r.Model.MeanTransmissions) }

func (r *Row) asRequested() bool { return !r.WrongLoss && !r.WrongBursts && !r.CutOff }

// Flags lists what is wrong with a row, if anything.
func (r *Row) Flags() []string {
	var flags []string
	if r.Model.Rejected {
		flags = append(flags, "disagrees with the model")
	}
	if r.WrongLoss {
		flags = append(flags, "loss is not as requested")
	}
	if r.WrongBursts {
		flags = append(flags, "bursts are not as requested")
	}
	if r.CutOff {
		flags = append(flags, "missed the end of the transfer")
	}
	return flags
}

// Verdict is the word for a test's outcome.
func Verdict(rejected bool) string {
	if rejected {
		return "disagrees"
	}
	return "agrees"
}
