package plan

import (
	"fmt"
	"math"
	"strconv"

	"github.com/rlncast/rlncast/internal/text/format"
	"github.com/rlncast/rlncast/pkg/codec"
	"github.com/rlncast/rlncast/pkg/fit"
)

const (
	// fewBursts is the number of bursts under which a trace says little of how long they can be.
	fewBursts = 5

	// A trace contradicts its fit if the fitted channel would give its outage with a chance
	// under significance, and one of the two outages is at least minMisfit times the other.
	significance = 0.01
	minMisfit    = 1.25
	// leastMisfitOutage is the outage under which the two are not told apart. Such figures
	// come from the coefficients, and differ with the last few losses of the worst generation.
	leastMisfitOutage = 1e-9
)

// Percent writes a confidence with all of its digits, such as "95%" or "99.99%".
func Percent(confidence float64) string {
	const digits = 12 // These hide the rounding of the product.
	return strconv.FormatFloat(100*confidence, 'g', digits, 64) + "%"
}

// warnings returns what is amiss with a trace, whatever the plan.
func warnings(f *fit.Fit) []string {
	var texts []string
	if d := f.Drift; d != nil {
		least := "none"
		if d.Least > 0 {
			least = format.Percent(d.Least)
		}
		texts = append(texts, fmt.Sprintf("The trace drifts: its loss moves between %s and %s. "+
			"A plan from it is for the loss at its worst, and does not hold if the loss goes on rising.",
			least, format.Percent(d.Most)))
	}

	if f.TailExponent > 0 {
		texts = append(texts, "The lengths of the trace's bursts have a heavy tail, so the link may have "+
			"far longer ones. A plan from it allows for some, but no omega outlasts them all.")
	}

	bursts := 0
	for _, class := range f.Bursts() {
		bursts += class.Measured
	}
	switch {
	case bursts == 0:
		texts = append(texts, "The trace has no loss, which does not show that the link has none. "+
			"A plan from it allows for short bursts that so few packets could have missed, but not for long ones.")
	case bursts < fewBursts && f.Lost < f.Packets:
		texts = append(texts, fmt.Sprintf("The trace has only %s of loss, which says little about how long one can last.",
			format.Count(bursts, "burst")))
	}
	return texts
}

// Check is a plan, held against the trace that it was made from.
type Check struct {
	// Fitted is the outage on the channel that is fitted to the trace, and Replayed is that on the trace itself.
	Fitted   float64
	Replayed float64
	// Contradicted is true if they differ by more than chance explains.
	Contradicted bool
}

// Check replays the trace against a plan. It is an error if the loss is not a trace.
func (o *Outlook) Check(p codec.Params, interleave, omega int) (Check, error) {
	replayed, err := Replay(p, o.Loss, interleave, omega)
	if err != nil {
		return Check{}, err
	}
	fitted, err := Model(p, interleave).Predict(o.Likely(), omega)
	if err != nil {
		return Check{}, err
	}

	c := Check{Fitted: fitted.Outage(), Replayed: replayed}
	blocks := float64(o.Fit.Packets) / blockPackets(p, interleave, omega)
	larger := max(c.Fitted, c.Replayed)
	material := larger > leastMisfitOutage && larger > minMisfit*min(c.Fitted, c.Replayed)
	c.Contradicted = material && c.chance(blocks) < significance
	return c, nil
}

// blockPackets returns how many packets the generations that take turns on the wire have together.
func blockPackets(p codec.Params, interleave, omega int) float64 {
	return float64(p.K+omega) * float64(max(interleave, 1))
}

// chance bounds the probability that so many blocks of the fitted channel have an outage as
// far from the fitted one as the trace's. It is the smaller of Chernoff's bound, for which
// the blocks are independent, and Markov's, which is sharper for a single rare event.
func (c Check) chance(blocks float64) float64 {
	term := func(seen, expected float64) float64 {
		if seen <= 0 {
			return 0
		}
		return seen * math.Log(seen/expected)
	}
	divergence := term(c.Replayed, c.Fitted) + term(1-c.Replayed, 1-c.Fitted)
	chernoff := math.Exp(-blocks * divergence)
	if c.Replayed > c.Fitted {
		return min(chernoff, c.Fitted/c.Replayed)
	}
	return chernoff
}

// Objection returns a sentence that says how the trace contradicts its fit, or "" if it does not.
func (c Check) Objection() string {
	if !c.Contradicted {
		return ""
	}
	describe := func(outage float64) string {
		if outage == 0 {
			return "no outage"
		}
		return "an outage of " + format.Percent(outage)
	}
	return fmt.Sprintf("The trace contradicts its fit: replayed from every starting point it gives %s, "+
		"where the fitted channel gives %s.", describe(c.Replayed), describe(c.Fitted))
}

// PacketsNeeded returns how long a trace must be to bear out an outage by itself: so long
// that a channel with that outage would have shown one, at the outlook's confidence.
func (o *Outlook) PacketsNeeded(p codec.Params, interleave, omega int, outage float64) float64 {
	blocks := max(1, math.Log1p(-o.Confidence)/math.Log1p(-outage))
	return math.Ceil(blocks * blockPackets(p, interleave, omega))
}

// Doubts returns whole sentences on how far a trace supports a plan for the given outage of
// one generation: the outlook's warnings, and whether the trace is too short or contradicts
// its fit. There are none for a model.
func (o *Outlook) Doubts(p codec.Params, interleave, omega int, outage float64) ([]string, error) {
	if o.Fit == nil {
		return nil, nil
	}
	check, err := o.Check(p, interleave, omega)
	if err != nil {
		return nil, err
	}

	var doubts []string
	if needed := o.PacketsNeeded(p, interleave, omega, outage); float64(o.Fit.Packets) < needed {
		doubts = append(doubts, fmt.Sprintf("The trace is too short for the target: it has %s, and it takes about %s "+
			"to see so rare a failure. The plan holds only if the link has no kind of loss that the trace missed.",
			format.Count(o.Fit.Packets, "packet"), roughly(needed)))
	}
	doubts = append(doubts, o.Warnings...)
	if check.Contradicted {
		doubts = append(doubts, check.Objection()+" The plan holds on both.")
	}
	return doubts, nil
}

// roughly writes a count in full, or with an exponent if it is too long to read.
func roughly(count float64) string {
	const longestInFull = 1e7
	if count < longestInFull {
		return strconv.FormatFloat(count, 'f', 0, 64)
	}
	return strconv.FormatFloat(count, 'e', 1, 64)
}
