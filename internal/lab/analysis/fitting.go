package analysis

import (
	"errors"
	"slices"

	"github.com/rlncast/rlncast/internal/model/plan"
	"github.com/rlncast/rlncast/pkg/codec"
	"github.com/rlncast/rlncast/pkg/deadline"
	"github.com/rlncast/rlncast/pkg/fit"
	"github.com/rlncast/rlncast/pkg/gf"
	"github.com/rlncast/rlncast/pkg/netem"
)

// A fit is tried on the sender's default code at each of trialSizes, with the omega at which it predicts trialOutage.
var trialSizes = []int{16, 64, 256}

const (
	trialOutage = 0.01
	// burstSignificance is the p-value under which the bursts' lengths contradict the fit.
	burstSignificance = 1e-3
)

// Fitting is what a trace shows of its channel.
type Fitting struct {
	Version int `json:"version"`
	Packets int `json:"packets"`
	Lost    int `json:"lost"`
	// Confidence is that of every interval.
	Confidence float64 `json:"confidence"`
	// Channel is the one that predictions use. Netem is the best that netem has words for, and often the same.
	Channel   string   `json:"channel"`
	Netem     string   `json:"fitted_loss"`
	MeanLoss  Interval `json:"mean_loss"`
	MeanBurst Span     `json:"mean_burst"`
	// States is empty for independent loss.
	States []State      `json:"states"`
	Bursts []BurstClass `json:"bursts"`
	// BurstP is the p-value of the bursts' lengths under the channel.
	BurstP float64 `json:"burst_p"`
	Trials []Trial `json:"trials"`
	// Fits is false if the bursts' lengths, a trial or a drift contradict the channel.
	Fits  bool   `json:"fits"`
	Drift *Drift `json:"drift,omitempty"`
	// TailExponent is present if the bursts' lengths look like a power law.
	TailExponent float64  `json:"tail_exponent,omitempty"`
	Warnings     []string `json:"warnings,omitempty"`
}

// Span is an [Interval] that may have no upper end.
type Span struct {
	Value Number `json:"value"`
	Low   Number `json:"low"`
	High  Number `json:"high"`
}

func newSpan(i fit.Interval) Span {
	return Span{Value: Number(i.Value), Low: Number(i.Low), High: Number(i.High)}
}

// State is one state of a fitted channel. See [fit.State].
type State struct {
	Share  float64   `json:"share"`
	Loss   Interval  `json:"loss"`
	Stay   Span      `json:"mean_stay"`
	Visits float64   `json:"visits"`
	Next   []float64 `json:"next"`
}

// BurstClass counts the bursts whose length is in a range. See [fit.BurstClass].
type BurstClass struct {
	Shortest int     `json:"shortest"`
	Longest  int     `json:"longest"`
	Measured int     `json:"measured"`
	Fitted   float64 `json:"fitted"`
}

// Trial holds the fitted channel's outage against the trace's, for one code.
type Trial struct {
	K              int     `json:"k"`
	Omega          int     `json:"omega"`
	FittedOutage   float64 `json:"fitted_outage"`
	ReplayedOutage float64 `json:"replayed_outage"`
	Contradicted   bool    `json:"contradicted"`
}

// FitTrace fits a channel to a trace, and judges the fit.
func FitTrace(trace netem.Loss, confidence float64) (*Fitting, error) {
	o, err := plan.Assess(trace, confidence)
	if err != nil {
		return nil, err
	}
	if o.Fit == nil {
		return nil, errors.New("the trace has no packets")
	}
	summary, err := o.Fit.Summary(confidence)
	if err != nil {
		return nil, err
	}

	f := &Fitting{
		Version:      Version,
		Packets:      o.Fit.Packets,
		Lost:         o.Fit.Lost,
		Confidence:   confidence,
		Channel:      o.Fit.Channel.String(),
		Netem:        o.Fit.Netem.String(),
		MeanLoss:     Interval(summary.MeanLoss),
		MeanBurst:    newSpan(summary.MeanBurst),
		States:       []State{}, // JSON would show a nil list as null.
		Bursts:       []BurstClass{},
		BurstP:       o.Fit.BurstAgreement(),
		Drift:        newDrift(o.Fit.Drift),
		TailExponent: o.Fit.TailExponent,
		Warnings:     o.Warnings,
	}
	for _, s := range summary.States {
		f.States = append(f.States,
			State{Share: s.Share, Loss: Interval(s.Loss), Stay: newSpan(s.Stay), Visits: s.Visits, Next: s.Next})
	}
	for _, class := range o.Fit.Bursts() {
		f.Bursts = append(f.Bursts, BurstClass(class))
	}

	f.Trials, err = trials(o)
	f.Fits = f.BurstP >= burstSignificance && !f.hasFailedTrial() && f.Drift == nil
	return f, err
}

func (f *Fitting) hasFailedTrial() bool {
	return slices.ContainsFunc(f.Trials, func(t Trial) bool { return t.Contradicted })
}

// trials replays the trace against each trial code whose generation it is long enough for.
func trials(o *plan.Outlook) ([]Trial, error) {
	all := []Trial{}
	for _, k := range trialSizes {
		code := codec.Params{Code: codec.Systematic, Field: gf.GF256, K: k}
		omega, err := plan.Model(code, 1).Omega(o.Likely(), trialOutage)
		if errors.Is(err, deadline.ErrOutOfReach) || k+omega > o.Fit.Packets {
			break
		}
		if err != nil {
			return nil, err
		}

		check, err := o.Check(code, 1, omega)
		if err != nil {
			return nil, err
		}
		all = append(all, Trial{
			K:              k,
			Omega:          omega,
			FittedOutage:   check.Fitted,
			ReplayedOutage: check.Replayed,
			Contradicted:   check.Contradicted,
		})
	}
	return all, nil
}

// Doubts returns the warnings, for a format that has no room for them.
func (f *Fitting) Doubts() []string { return f.Warnings }
