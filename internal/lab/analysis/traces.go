package analysis

import (
	"fmt"
	"slices"

	"github.com/rlncast/rlncast/internal/model/plan"
	"github.com/rlncast/rlncast/internal/text/format"
	"github.com/rlncast/rlncast/pkg/fit"
)

// TraceCheck holds a trace against the channel that is fitted to it, at an answer's K, omega and interleave.
type TraceCheck struct {
	// Receiver is the first that has this trace, counted from 1.
	Receiver int `json:"receiver"`
	Packets  int `json:"packets"`
	Lost     int `json:"lost"`
	// Channel is the one that predictions use. It is in netem's words if there are any for it.
	Channel string `json:"channel"`
	// FittedOutage is the outage on that channel. ReplayedOutage is that on the trace, from every starting point.
	FittedOutage   float64 `json:"fitted_outage"`
	ReplayedOutage float64 `json:"replayed_outage"`
	// Contradicted is true if they differ by more than chance explains.
	Contradicted bool   `json:"contradicted"`
	Drift        *Drift `json:"drift,omitempty"`
	// Only a plan has these: whether the trace is too short to bear out the target, and the length that would.
	TooShort      *bool   `json:"too_short,omitempty"`
	PacketsNeeded float64 `json:"packets_needed,omitempty"`

	objection string
}

// Drift is a lasting change of the loss along a trace. See [fit.Drift].
type Drift struct {
	Least float64 `json:"least_loss"`
	Most  float64 `json:"most_loss"`
	From  int     `json:"worst_from"`
	To    int     `json:"worst_to"`
}

func newDrift(d *fit.Drift) *Drift {
	if d == nil {
		return nil
	}
	return &Drift{Least: d.Least, Most: d.Most, From: d.From, To: d.To}
}

// addTraces checks each different trace of a scenario.
func (t *Setting) addTraces(s Scenario, group plan.Group) error {
	lossiest := group[s.lossiest()]
	for _, o := range group.Distinct() {
		if o.Fit == nil {
			continue
		}
		check, err := o.Check(s.Code, s.Interleave, s.Omega)
		if err != nil {
			return err
		}
		trace := TraceCheck{
			Receiver:       slices.Index(group, o) + 1,
			Packets:        o.Fit.Packets,
			Lost:           o.Fit.Lost,
			Channel:        o.Fit.Channel.String(),
			FittedOutage:   check.Fitted,
			ReplayedOutage: check.Replayed,
			Contradicted:   check.Contradicted,
			Drift:          newDrift(o.Fit.Drift),
			objection:      check.Objection(),
		}

		t.Traces = append(t.Traces, trace)
		t.Confidence = o.Confidence
		if o == lossiest {
			t.Fitted = o.Fit.Netem.String()
			t.lossiestTrace = &trace
		}
	}
	return nil
}

// warnOfTraces says why the figures of the fitted channels may not be those of the links.
func (t *Setting) warnOfTraces(group plan.Group) {
	for i := range t.Traces {
		trace := &t.Traces[i]
		if trace.Contradicted {
			t.warn(trace, trace.objection+" Do not rely on the predicted figures.")
		}
		t.warn(trace, group[trace.Receiver-1].Warnings...)
	}
	if len(t.Traces) > 0 {
		t.note("For a trace, the predicted figures are those of the channel that is fitted to it. " +
			"rlnc-lab fit shows how well that is known.")
	}
}

// warn adds reasons to doubt a trace.
func (t *Setting) warn(trace *TraceCheck, warnings ...string) {
	for _, warning := range warnings {
		t.Warnings = append(t.Warnings, t.subject(trace)+warning)
		t.note("%s%s", t.subject(trace), warning)
	}
}

// subject begins a sentence about a trace, if the reader could take it for another.
func (t *Setting) subject(trace *TraceCheck) string {
	if len(t.Traces) == 1 && t.lossiestTrace != nil {
		return ""
	}
	return fmt.Sprintf("Receiver %d: ", trace.Receiver)
}

// kindOf returns the kind of a figure that the model computes for some receivers, where that is not a bound.
func kindOf(group plan.Group) Kind {
	if group.HasTrace() {
		return Estimate
	}
	return Exact
}

// replayedText writes the outage on a trace. A figure of zero would read as a promise.
func replayedText(outage float64) string {
	if outage == 0 {
		return "none"
	}
	return format.Percent(outage)
}
