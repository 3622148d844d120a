package plan

import (
	"errors"
	"fmt"
	"slices"

	"github.com/rlncast/rlncast/internal/sys/defaults"
	"github.com/rlncast/rlncast/pkg/codec"
	"github.com/rlncast/rlncast/pkg/deadline"
	"github.com/rlncast/rlncast/pkg/fit"
	"github.com/rlncast/rlncast/pkg/netem"
)

// DefaultConfidence is the share of traces whose plans are to hold, unless the user names another.
const DefaultConfidence = defaults.Confidence

// Outlook is what a plan must allow for, given a loss. A model of loss is taken at its word.
// A trace is only a sample of its channel, so a plan must hold on every channel that the
// trace leaves possible, and on the trace itself.
type Outlook struct {
	// Loss is the model or the trace that was given.
	Loss netem.Loss
	// Channels are the models on each of which a plan must hold.
	Channels []netem.Loss
	// Confidence is the chance that a trace's own channel is no worse than those.
	Confidence float64
	// Fit is nil unless Loss is a trace.
	Fit *fit.Fit
	// Warnings are whole sentences on what is amiss with a trace, whatever the plan.
	// [Outlook.Doubts] has those that depend on the plan.
	Warnings []string
}

// Assess returns the outlook for a loss. Fitting a long trace takes up to a second,
// so keep the result for all the plans that are made from it.
func Assess(loss netem.Loss, confidence float64) (*Outlook, error) {
	if err := fit.CheckConfidence(confidence); err != nil {
		return nil, err
	}
	o := &Outlook{Loss: loss, Channels: []netem.Loss{loss}, Confidence: confidence}
	trace := loss.Trace()
	if trace == nil {
		return o, nil
	}

	var err error
	o.Fit, err = fit.Trace(trace)
	if err != nil {
		return nil, err
	}
	o.Channels, err = o.Fit.Cautious(confidence)
	if err != nil {
		return nil, err
	}
	o.Warnings = warnings(o.Fit)
	return o, nil
}

// Likely returns the channel to predict with: the model, or the one that is fitted to the trace.
func (o *Outlook) Likely() netem.Loss {
	if o.Fit == nil {
		return o.Loss
	}
	return o.Fit.Channel
}

// Independent reports whether a plan may take generations to fail independently. No trace can show that.
func (o *Outlook) Independent() bool { return Independent(o.Loss) }

// Omega returns the smallest omega at which one generation's outage at one receiver is at
// most the target, on each of the channels and on the trace itself. If there is none, the
// error wraps [deadline.ErrOutOfReach].
func (o *Outlook) Omega(p codec.Params, interleave int, outage float64) (int, error) {
	omega, err := o.omega(Model(p, interleave), outage)
	if err != nil {
		return 0, err
	}
	return withinCode(p, omega)
}

// File returns the smallest omega at which one receiver misses any of a file's
// generations with a probability of at most failure.
func (o *Outlook) File(p codec.Params, interleave int, generations uint64, failure float64) (int, error) {
	return o.Omega(p, interleave, outageFor(failure, generations, o.Independent()))
}

// Outage returns the highest outage that a plan has on any of the channels, or on the trace itself.
func (o *Outlook) Outage(p codec.Params, interleave, omega int) (float64, error) {
	m := Model(p, interleave)
	var worst float64
	for _, channel := range o.Channels {
		delay, err := m.Predict(channel, omega)
		if err != nil {
			return 0, err
		}
		worst = max(worst, delay.Outage())
	}
	if o.Fit == nil {
		return worst, nil
	}

	replayed, err := m.Replay(o.Loss, omega)
	// Too small an outage underflows to zero, which no trace can promise.
	return max(worst, replayed, leastOutage), err
}

// leastOutage is the smallest probability that the model computes accurately.
const leastOutage = 1e-250

// Replay returns the share of a plan's generations that are in outage on a trace, when
// one starts at each of its packets. It is an error if the loss is not a trace.
func Replay(p codec.Params, trace netem.Loss, interleave, omega int) (float64, error) {
	return Model(p, interleave).Replay(trace, omega)
}

// omega is [Outlook.Omega] for a code of any length.
func (o *Outlook) omega(m deadline.Model, outage float64) (int, error) {
	omega := 0
	for _, channel := range o.Channels {
		needed, err := m.Omega(channel, outage)
		if err != nil {
			return 0, o.advise(err)
		}
		omega = max(omega, needed)
	}
	if o.Fit == nil {
		return omega, nil
	}

	longest := deadline.MaxDeadline - m.K
	omega, err := firstOmega(omega, longest, func(omega int) (bool, error) {
		replayed, err := m.Replay(o.Loss, omega)
		return replayed <= outage, err
	})
	if err == nil && omega > longest {
		return 0, fmt.Errorf("an outage of %.3g is %w: at an interleave of %d, the trace itself defeats every omega, "+
			"as its losses keep falling on the same generations; choose another interleave, or record a longer trace",
			outage, deadline.ErrOutOfReach, max(m.Interleave, 1))
	}
	return omega, err
}

// firstOmega returns the smallest omega from least to most that suffices, or most + 1 if
// none does. Every omega above one that suffices must do so too.
func firstOmega(least, most int, suffices func(omega int) (bool, error)) (int, error) {
	// The least is nearly always enough, so the bisection tries it first.
	for omega := least; least <= most; omega = (least + most) / 2 {
		enough, err := suffices(omega)
		if err != nil {
			return 0, err
		}
		if enough {
			most = omega - 1
		} else {
			least = omega + 1
		}
	}
	return least, nil
}

// advise adds to the error of a target that is out of reach its cause, and what can be done about it.
func (o *Outlook) advise(err error) error {
	switch {
	case !errors.Is(err, deadline.ErrOutOfReach):
		return err
	case o.Fit == nil:
		return fmt.Errorf("%w; plan for less loss, or accept more outage", err)
	case o.Fit.Lost == o.Fit.Packets:
		return fmt.Errorf("%w, as every packet of the trace is lost; check that 1 marks a lost packet in it", err)
	}
	return fmt.Errorf("%w on a channel that the trace leaves possible at %s confidence; "+
		"interleave more generations, record a longer trace, or accept more outage or less confidence",
		err, Percent(o.Confidence))
}

// Predictable returns the losses with each trace replaced by the likeliest channel
// that netem has words for. That is for describing a trace, and not for planning on it.
func Predictable(losses []netem.Loss) []netem.Loss {
	models := slices.Clone(losses)
	for i, loss := range losses {
		if earlier := slices.Index(losses[:i], loss); earlier >= 0 {
			models[i] = models[earlier]
		} else if f, err := fit.Trace(loss.Trace()); err == nil { // Any other loss has no packets to fit.
			models[i] = f.Netem
		}
	}
	return models
}
