package plan

import (
	"slices"

	"github.com/rlncast/rlncast/pkg/codec"
	"github.com/rlncast/rlncast/pkg/netem"
)

// Group has the outlook of each receiver. Those with the same loss share one.
type Group []*Outlook

// AssessGroup is [Assess] for each receiver's loss.
func AssessGroup(losses []netem.Loss, confidence float64) (Group, error) {
	// Comparing losses is faster than hashing them, as a long trace that is shared equals itself at once.
	var distinct Group
	g := make(Group, len(losses))
	for i, loss := range losses {
		if known := slices.IndexFunc(distinct, func(o *Outlook) bool { return o.Loss == loss }); known >= 0 {
			g[i] = distinct[known]
			continue
		}

		var err error
		g[i], err = Assess(loss, confidence)
		if err != nil {
			return nil, err
		}
		distinct = append(distinct, g[i])
	}
	return g, nil
}

// Distinct returns each outlook once, in the order in which they first occur.
func (g Group) Distinct() Group {
	var distinct Group
	for _, o := range g {
		if !slices.Contains(distinct, o) {
			distinct = append(distinct, o)
		}
	}
	return distinct
}

// HasTrace reports whether any receiver's loss is a trace.
func (g Group) HasTrace() bool {
	return slices.ContainsFunc(g, func(o *Outlook) bool { return o.Fit != nil })
}

// Independent reports whether generations fail independently at every receiver.
func (g Group) Independent() bool {
	return !slices.ContainsFunc(g.Distinct(), func(o *Outlook) bool { return !o.Independent() })
}

// Likely returns the channel to predict with for each receiver.
func (g Group) Likely() []netem.Loss {
	losses := make([]netem.Loss, len(g))
	for i, o := range g {
		losses[i] = o.Likely()
	}
	return losses
}

// File is like [Outlook.File] for a group, in which a failure of any receiver counts.
// It goes by [Group.Outage].
func (g Group) File(p codec.Params, interleave int, generations uint64, failure float64) (int, error) {
	target := outageFor(failure, generations, g.Independent())

	// The group's outage is at most the sum of its receivers' outages. So an omega
	// that holds each of them to an equal share of the target is enough.
	enough := 0
	for _, o := range g.Distinct() {
		omega, err := o.omega(Model(p, interleave), target/float64(len(g)))
		if err != nil {
			return 0, err
		}
		enough = max(enough, omega)
	}

	omega, err := g.lower(p, interleave, enough, target)
	if err != nil {
		return 0, err
	}
	return withinCode(p, omega)
}

// lower returns the smallest omega at which the group's outage is at most the target, given one that is enough.
func (g Group) lower(p codec.Params, interleave, enough int, target float64) (int, error) {
	if len(g) == 1 || g.HasTrace() && len(g.Distinct()) == 1 {
		return enough, nil // Equal shares are the best there are.
	}
	if g.HasTrace() {
		return firstOmega(0, enough-1, func(omega int) (bool, error) {
			outage, _, err := g.Outage(p, interleave, omega)
			return outage <= target, err
		})
	}

	// One prediction has the group's outage at every earlier deadline.
	group, err := Model(p, interleave).PredictGroup(g.Likely(), enough)
	if err != nil {
		return 0, err
	}
	omega := enough
	for omega > 0 && group.Worst.Tail[omega-1] <= target {
		omega--
	}
	return omega, nil
}

// Outage returns the chance that any receiver misses one generation, or an upper bound
// on it where that is not exact. With a trace among the losses it adds up each
// receiver's [Outlook.Outage], which holds even if they lose the same packets.
func (g Group) Outage(p codec.Params, interleave, omega int) (outage float64, exact bool, err error) {
	if !g.HasTrace() {
		group, err := Model(p, interleave).PredictGroup(g.Likely(), omega)
		if err != nil {
			return 0, false, err
		}
		return group.Worst.Outage(), group.Exact, nil
	}

	outages := map[*Outlook]float64{}
	for _, o := range g.Distinct() {
		outages[o], err = o.Outage(p, interleave, omega)
		if err != nil {
			return 0, false, err
		}
	}
	for _, o := range g {
		outage += outages[o]
	}
	return min(outage, 1), false, nil
}
