package analysis

import (
	"fmt"
	"slices"

	"github.com/rlncast/rlncast/internal/model/plan"
	"github.com/rlncast/rlncast/internal/text/format"
	"github.com/rlncast/rlncast/pkg/codec"
	"github.com/rlncast/rlncast/pkg/deadline"
	"github.com/rlncast/rlncast/pkg/netem"
)

const (
	// The useful range of omega starts where the outage falls to insufficientOutage.
	// Above that outage, a receiver nearly always listens until the deadline in vain.
	insufficientOutage = 0.9
	// The range ends where the mean delay is within settledDelay transmissions of its limit.
	settledDelay = 0.01
	// negligibleOutage is where the search for that end starts. What lies
	// beyond it adds far less than settledDelay to the mean.
	negligibleOutage = 1e-12
)

// Plan is the smallest omega that meets a target.
type Plan struct {
	Setting
	Target      float64 `json:"target"`
	Generations uint64  `json:"generations"`
	// Outage is for one generation at one receiver. It is exact for a model. For a trace,
	// it and Failure are upper limits, while the mean and the useful range are estimates.
	Outage            float64 `json:"outage"`
	MeanTransmissions float64 `json:"mean_transmissions"`
	// Failure is the probability that any receiver misses any generation, which Target caps.
	Failure     float64 `json:"failure"`
	FailureKind Kind    `json:"failure_kind"`
	// Seconds is how long the generations take to send, if the slot is known.
	Seconds float64 `json:"seconds,omitempty"`
	// Useful is absent if the delay can outlast the model's longest deadline.
	Useful *Useful `json:"useful_omega,omitempty"`
	// Flags are those to give rlnc-tx. There are none if it cannot send this code.
	Flags string `json:"flags"`
	// OneWay is for omega and parity together. Unless usesParity is set, it is what
	// the sender would do by itself, and the figures above are for omega alone.
	OneWay     *OneWay `json:"one_way,omitempty"`
	usesParity bool
}

// Useful is the range of omega that affects one receiver's mean delay. Below it
// omega is insufficient. Above it omega is wasteful, except to lower the outage.
type Useful struct {
	From int `json:"from"`
	To   int `json:"to"`
}

// MakePlan chooses the omega at which all receivers get all of a file's generations,
// except with probability target. With no generations it plans for one among others.
// It ignores the scenario's own Omega.
func MakePlan(s Scenario, generations uint64, target float64) (*Plan, error) {
	group, err := s.assess()
	if err != nil {
		return nil, err
	}
	portions := s.portions(generations, group)
	s.Omega = 0
	for _, portion := range portions {
		omega, err := group.File(s.Code, portion.interleave, portion.generations, target/float64(len(portions)))
		if err != nil {
			return nil, err
		}
		s.Omega = max(s.Omega, omega)
	}

	p, err := s.planAt(group, generations, target)
	if err != nil {
		return nil, err
	}
	p.Seconds = float64(p.Generations) * float64(p.Deadline) * s.Slot.Seconds()
	return p, p.addFailure(s, group, portions)
}

// planAt returns a plan for the scenario's omega, but for its time and its chance of failure.
func (s Scenario) planAt(group plan.Group, generations uint64, target float64) (*Plan, error) {
	setting, err := s.setting(group)
	if err != nil {
		return nil, err
	}
	p := &Plan{Setting: setting, Target: target, Generations: max(generations, 1)}
	if err := p.addReceiver(s, group[s.lossiest()]); err != nil {
		return nil, err
	}
	if err := p.addDoubts(s, group); err != nil {
		return nil, err
	}
	p.advise(s.Code, group.Independent())
	return p, nil
}

// portion is some generations of a file that are interleaved alike.
type portion struct {
	generations uint64
	interleave  int
}

// portions divides a file by how deeply it is interleaved. Its last block may have fewer generations
// to take turns, which a burst then hurts more. A plan from a trace allows for that, as
// the trace could otherwise defeat it there.
func (s Scenario) portions(generations uint64, group plan.Group) []portion {
	left := generations % uint64(s.Interleave)
	if left == 0 || !group.HasTrace() {
		return []portion{{generations: max(generations, 1), interleave: s.Interleave}}
	}
	last := portion{generations: left, interleave: int(left)}
	if left == generations {
		return []portion{last}
	}
	return []portion{{generations: generations - left, interleave: s.Interleave}, last}
}

// addFailure fills in the chance that any receiver misses any generation.
func (p *Plan) addFailure(s Scenario, group plan.Group, portions []portion) error {
	independent := group.Independent()
	p.FailureKind = Exact
	for _, portion := range portions {
		outage, exact, err := group.Outage(s.Code, portion.interleave, s.Omega)
		if err != nil {
			return err
		}
		p.Failure += plan.Failure(outage, portion.generations, independent)

		// Under bursts, neighbouring generations do not fail independently.
		if !exact || !independent && portion.generations > 1 {
			p.FailureKind = Bound
		}
		if portion.interleave < s.Interleave {
			p.note("The file ends in a block of only %s, which a burst hurts more than a full one. The plan allows for that.",
				format.Count(portion.generations, "generation"))
		}
	}
	return nil
}

// addReceiver fills in the figures for one receiver.
func (p *Plan) addReceiver(s Scenario, o *plan.Outlook) error {
	delay, err := s.model().Predict(o.Likely(), s.Omega)
	if err != nil {
		return err
	}
	p.MeanTransmissions = delay.MeanTransmissions()
	p.Outage, err = o.Outage(s.Code, s.Interleave, s.Omega)
	if err != nil {
		return err
	}
	p.Useful, err = usefulRange(s.model(), o.Likely())
	return err
}

// addDoubts says how far each trace supports the plan.
func (p *Plan) addDoubts(s Scenario, group plan.Group) error {
	outage := p.Target / float64(p.Generations) / float64(p.Receivers)
	for i := range p.Traces {
		t := &p.Traces[i]
		o := group[t.Receiver-1]
		t.PacketsNeeded = o.PacketsNeeded(s.Code, s.Interleave, s.Omega, outage)
		t.TooShort = new(float64(t.Packets) < t.PacketsNeeded)

		doubts, err := o.Doubts(s.Code, s.Interleave, s.Omega, outage)
		if err != nil {
			return err
		}
		p.warn(t, doubts...)
	}
	if len(p.Traces) > 0 {
		p.note("A trace is only a sample. The plan is for the worst channel that it leaves possible "+
			"at %s confidence, which --confidence sets.", plan.Percent(p.Confidence))
	}
	return nil
}

// advise adds the flags that carry the plan out, and notes on what stands in its way.
func (p *Plan) advise(code codec.Params, independentLoss bool) {
	if code.Validate() == nil {
		p.Flags = p.codeFlags()
		if !independentLoss {
			p.Flags += fmt.Sprintf(" --interleave %d", p.Interleave)
		}
	} else {
		p.note("rlnc-tx cannot send this code: it has fields of 2, 4, 16 and 256, and K up to %d.", codec.MaxK)
	}

	if !independentLoss && p.Interleave == 1 {
		p.note("Interleaving spreads a burst over several generations: try --interleave 8.")
	}
}

func (p *Plan) codeFlags() string {
	return fmt.Sprintf("--one-way --k %d --omega %d --field %d --code %s", p.K, p.Omega, p.Field, p.Code)
}

// usefulRange returns nil if the delay can outlast the model's longest deadline.
func usefulRange(m deadline.Model, loss netem.Loss) (*Useful, error) {
	d, reached, err := predictToOutage(m, loss, negligibleOutage)
	if !reached || err != nil {
		return nil, err
	}
	from := slices.IndexFunc(d.Tail, func(outage float64) bool { return outage <= insufficientOutage })

	// At any omega, the mean falls short of its limit by the sum of the tail from that omega on.
	to := len(d.Tail) - 1
	shortfall := 0.0
	for to > from && shortfall+d.Tail[to-1] <= settledDelay {
		shortfall += d.Tail[to-1]
		to--
	}
	return &Useful{From: from, To: to}, nil
}
