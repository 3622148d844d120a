// Package analysis answers the questions of rlnc-lab predict, plan,
// simulate and fit. Each answer marshals to JSON, and gives itself as text and as a table.
package analysis

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/rlncast/rlncast/internal/model/plan"
	"github.com/rlncast/rlncast/internal/text/format"
	"github.com/rlncast/rlncast/pkg/codec"
	"github.com/rlncast/rlncast/pkg/deadline"
	"github.com/rlncast/rlncast/pkg/netem"
)

// Version is the version of every answer's JSON. Keys may be added within a version;
// none is removed or changes its meaning.
const Version = 1

// Scenario is a sender and its receivers.
type Scenario struct {
	// Code may have a K or a field that the model accepts and the codec does not.
	Code       codec.Params
	Omega      int
	Interleave int
	Losses     []netem.Loss  // one for each receiver; at least one
	Slot       time.Duration // the time of one packet on the wire, or 0 if that is not known
	// Confidence is how sure a limit that is drawn from a trace is to be.
	Confidence float64

	assessed plan.Group // It is nil unless the traces have been fitted.
}

// assess fits the scenario's traces.
func (s Scenario) assess() (plan.Group, error) {
	if s.assessed != nil {
		return s.assessed, nil
	}
	return plan.AssessGroup(s.Losses, s.Confidence)
}

func (s Scenario) model() deadline.Model { return plan.Model(s.Code, s.Interleave) }

// lossiest returns the first of the receivers with the highest mean loss.
func (s Scenario) lossiest() int {
	lossiest := 0
	highest := s.Losses[0].Mean()
	for i := 1; i < len(s.Losses); i++ {
		if s.Losses[i] == s.Losses[i-1] { // The mean of a long trace is slow to compute.
			continue
		}
		if mean := s.Losses[i].Mean(); mean > highest {
			lossiest = i
			highest = mean
		}
	}
	return lossiest
}

// milliseconds returns how long a generation's transmissions last, among those
// of the generations interleaved with it.
func (s Scenario) milliseconds(transmissions float64) Number {
	if s.Slot == 0 {
		return 0
	}
	return Number(transmissions * float64(s.Interleave) * s.Slot.Seconds() * 1e3)
}

// Setting repeats a scenario at the top of an answer.
type Setting struct {
	Version    int    `json:"version"`
	K          int    `json:"k"`
	Omega      int    `json:"omega"`
	Deadline   int    `json:"deadline"`
	Field      int    `json:"field"`
	Code       string `json:"code"`
	Interleave int    `json:"interleave"`
	Receivers  int    `json:"receivers"`
	// Loss is that of the receiver that loses most, whose figures are the
	// answer's top-level ones.
	Loss     string  `json:"loss"`
	MeanLoss float64 `json:"mean_loss"`
	// Fitted is the best channel that netem has words for, if Loss is a trace. Predictions use it
	// unless the trace needs more states: see Traces.
	Fitted string `json:"fitted_loss,omitempty"`
	// Traces has an entry for each different trace among the losses.
	Traces []TraceCheck `json:"traces,omitempty"`
	// Confidence is that of the limits which are drawn from them.
	Confidence float64 `json:"confidence,omitempty"`
	// Warnings are the reasons to doubt the answer. They are among the Notes too.
	Warnings []string `json:"warnings,omitempty"`
	Notes    []string `json:"notes,omitempty"`

	// lossiestTrace is the entry of Traces for Loss, or nil if that is a model.
	lossiestTrace *TraceCheck
}

// describe fits the traces of a scenario whose omega is known, and returns its setting.
func (s Scenario) describe() (plan.Group, Setting, error) {
	group, err := s.assess()
	if err != nil {
		return nil, Setting{}, err
	}
	setting, err := s.setting(group)
	return group, setting, err
}

// setting describes s, and holds each of its traces against the channel that is fitted to it.
func (s Scenario) setting(group plan.Group) (Setting, error) {
	lossiest := s.lossiest()
	t := Setting{
		Version:    Version,
		K:          s.Code.K,
		Omega:      s.Omega,
		Deadline:   s.Code.K + s.Omega,
		Field:      int(s.Code.Field),
		Code:       s.Code.Code.String(),
		Interleave: s.Interleave,
		Receivers:  len(s.Losses),
		Loss:       s.Losses[lossiest].String(),
		MeanLoss:   s.Losses[lossiest].Mean(),
	}

	if err := t.addTraces(s, group); err != nil {
		return Setting{}, err
	}
	if slices.ContainsFunc(s.Losses, func(l netem.Loss) bool { return l != s.Losses[0] }) {
		t.note("The figures for one receiver are those of receiver %d, which loses most.", lossiest+1)
	}
	return t, nil
}

func (t *Setting) note(text string, args ...any) {
	t.Notes = append(t.Notes, fmt.Sprintf(text, args...))
}

// Doubts returns the warnings, for a format that has no room for them.
func (t *Setting) Doubts() []string { return t.Warnings }

func (t Setting) heading() string {
	text := fmt.Sprintf("K = %d, omega = %d (deadline %d), %s, GF(%d), interleave %d\n%s",
		t.K, t.Omega, t.Deadline, t.Code, t.Field, t.Interleave, t.Loss)
	switch {
	case t.lossiestTrace != nil && t.MeanLoss == 0:
		return text + " (none lost)\n\n"
	case !strings.HasPrefix(t.Loss, "loss random"):
		text += fmt.Sprintf(" (mean loss %s)", format.Percent(t.MeanLoss))
	}
	if t.lossiestTrace != nil {
		text += "\nfitted as " + t.lossiestTrace.Channel
	}
	return text + "\n\n"
}

func (t Setting) footnotes() string {
	var text string
	for _, note := range t.Notes {
		text += "\n" + format.Paragraph("%s", note)
	}
	return text
}
