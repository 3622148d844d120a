// Package fit finds the channel behind a trace of lost and delivered packets, and
// says how well the trace pins it down.
//
// The channel is a hidden Markov model of up to four states. A state is added only
// if it explains the trace clearly better. To predict what is likely, give
// [Fit.Channel] to package deadline. To make a promise, plan for each of
// [Fit.Cautious], and check the result with deadline's Model.Replay.
//
// No fit can know of events that are too rare to have shown in the trace.
package fit

import (
	"errors"
	"math"
	"strconv"

	"github.com/rlncast/rlncast/pkg/netem"
)

// printedDigits is the number of significant digits in the parameters of a channel that netem has words for.
const printedDigits = 4

// Fit is what a trace shows of its channel. It comes from [Trace], and is safe for concurrent use.
type Fit struct {
	// Packets is the length of the trace, and Lost is how many of them were lost.
	Packets int
	Lost    int
	// Channel is the simplest channel that explains the trace.
	Channel netem.Loss
	// Netem is the best channel of one or two states, whose String can be given to
	// netem. It equals Channel unless that has more states.
	Netem netem.Loss
	// Drift is nil unless the loss changes along the trace.
	Drift *Drift
	// TailExponent is 0 unless the bursts' lengths look like a power law, under which the share
	// of bursts that are longer than n packets falls as n^-TailExponent.
	TailExponent float64

	// evidence is what Channel was estimated from. It has two states even where
	// independent loss explains the trace, since mild bursts may explain it too.
	evidence tally
	// rivals explain the trace better than Channel does, but not clearly so.
	rivals []tally
	// possibleDrift is Drift, or else one that is too faint to report. It may be nil.
	possibleDrift *Drift
	// tail is nil unless the bursts' lengths look like a power law.
	tail *heavyTail
	// bursts holds the length of each run of lost packets.
	bursts []int
}

// Trace fits a channel to a trace, in which packet i was lost if lost[i] is true.
// The result depends on the trace alone. A million packets take up to about a second.
func Trace(lost []bool) (*Fit, error) {
	if len(lost) == 0 {
		return nil, errors.New("the trace has no packets")
	}
	f := fitSteady(lost)

	drift, certain := findDrift(lost, f)
	f.possibleDrift = drift
	if certain {
		f.Drift = drift
	}

	f.tail = findHeavyTail(f)
	if f.tail != nil {
		f.TailExponent = f.tail.exponent
	}
	return f, nil
}

// fitSteady fits a channel whose statistics do not change.
func fitSteady(lost []bool) *Fit {
	f := &Fit{Packets: len(lost), bursts: burstLengths(lost)}
	for _, length := range f.bursts {
		f.Lost += length
	}
	f.evidence = simpleTally(f.Packets, f.Lost, len(f.bursts))
	f.Channel = netem.Independent(f.mean())
	f.Netem = f.Channel
	if f.Lost == 0 || f.Lost == f.Packets {
		return f
	}

	s := newSearch(lost, f)
	best := s.bestOfTwoStates(f.evidence)
	if best.logLikelihood-f.independentLogLikelihood() > minGain {
		f.Netem = gilbertElliott(best.tally.model())
	}
	f.Channel = f.Netem

	best = s.addStates(best)
	f.evidence = best.tally
	f.rivals = s.rivals
	if best.tally.states > 2 {
		f.Channel = best.tally.model().channel()
	}
	return f
}

// mean returns the share of packets that were lost.
func (f *Fit) mean() float64 { return float64(f.Lost) / float64(f.Packets) }

// independentLogLikelihood is for a trace with both lost and delivered packets.
func (f *Fit) independentLogLikelihood() float64 {
	return float64(f.Lost)*math.Log(f.mean()) + float64(f.Packets-f.Lost)*math.Log1p(-f.mean())
}

// gilbertElliott returns a model of two states in netem's words. Its parameters are rounded,
// so that the channel which is printed, and may be typed in again, is the one that is used.
func gilbertElliott(m model) netem.Loss {
	better, worse := good, bad
	if m.loss[better] > m.loss[worse] {
		better, worse = worse, better
	}
	return valid(netem.GilbertElliott(
		round(m.next[better][worse]), round(m.next[worse][better]), round(m.loss[worse]), round(m.loss[better])))
}

func round(p float64) float64 {
	printed := strconv.FormatFloat(p, 'g', printedDigits, 64)
	rounded, _ := strconv.ParseFloat(printed, 64)
	return rounded
}

// valid returns a channel that was made from shares of counts, and so cannot have been refused.
func valid(channel netem.Loss, err error) netem.Loss {
	if err != nil {
		panic(err)
	}
	return channel
}
