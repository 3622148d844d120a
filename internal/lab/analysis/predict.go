package analysis

import (
	"errors"

	"github.com/rlncast/rlncast/internal/model/plan"
	"github.com/rlncast/rlncast/pkg/deadline"
	"github.com/rlncast/rlncast/pkg/netem"
)

// percents are the percentiles of the delay that a prediction gives.
var percents = []float64{50, 90, 99, 99.9}

// percentileOutage is rare enough that a distribution which runs up to it has all of the percents.
const percentileOutage = 1e-4

// Prediction is the model's answer for a scenario. All but the bounds and the group's
// figures are exact. For a trace they are those of the fitted channel, and so estimates.
type Prediction struct {
	Setting
	// Kind is that of the figures for one receiver.
	Kind Kind `json:"kind"`
	// OutageLimit is the highest outage that a trace leaves possible, at the setting's confidence.
	OutageLimit       float64 `json:"outage_limit,omitempty"`
	Outage            float64 `json:"outage"`
	MeanTransmissions float64 `json:"mean_transmissions"`
	MeanOverhead      float64 `json:"mean_overhead"`
	// Sleep is the share of a generation's slots that come after decoding.
	Sleep float64 `json:"sleep_share"`
	// MeanDelay, its bounds and the percentiles are for a sender with no deadline.
	MeanDelay     Number    `json:"mean_delay"`
	DelayLower    Number    `json:"delay_lower"`
	DelayUpper    Number    `json:"delay_upper"`
	EarlierBounds [2]Number `json:"delay_upper_earlier"`
	// BoundsHold is false under bursts: the bounds are for independent loss of the same mean.
	BoundsHold  bool         `json:"bounds_hold"`
	Percentiles []Percentile `json:"percentiles"`
	Times       *Times       `json:"times,omitempty"`
	Group       *Group       `json:"group,omitempty"`
	// OneWay is for a whole file, if one was named.
	OneWay *OneWay `json:"one_way,omitempty"`
	// Distribution runs from K transmissions to the deadline.
	Distribution []Point `json:"distribution"`

	// scenario has each trace replaced by the channel that is fitted to it.
	scenario Scenario
}

// Percentile is how many transmissions suffice in some percentage of generations.
// Those beyond the model's longest deadline are left out.
type Percentile struct {
	Percent       float64 `json:"percent"`
	Transmissions int     `json:"transmissions"`
	Milliseconds  Number  `json:"ms,omitempty"`
}

// Times are a prediction's figures in milliseconds.
type Times struct {
	Slot              float64 `json:"slot_ms"`
	Deadline          Number  `json:"deadline_ms"`
	MeanTransmissions Number  `json:"mean_transmissions_ms"`
	MeanDelay         Number  `json:"mean_delay_ms"`
}

// Point is the distribution of the delay at N transmissions.
type Point struct {
	N   int     `json:"n"`
	PMF float64 `json:"pmf"`
	CDF float64 `json:"cdf"`
	// Outage is what the outage would be if N were the deadline.
	Outage float64 `json:"outage"`
}

// Predict computes everything that the model says of a scenario. For a group
// that has no exact answer it gives bounds, to which EstimateGroup can add.
func Predict(s Scenario) (*Prediction, error) {
	m := s.model()
	group, setting, err := s.describe()
	if err != nil {
		return nil, err
	}
	losses := group.Likely()
	lossiest := losses[s.lossiest()]
	d, err := m.Predict(lossiest, s.Omega)
	if err != nil {
		return nil, err
	}

	p := &Prediction{
		Setting:           setting,
		Kind:              Exact,
		Outage:            d.Outage(),
		MeanTransmissions: d.MeanTransmissions(),
		MeanOverhead:      d.MeanOverhead(),
		Sleep:             1 - d.MeanTransmissions()/float64(m.K+s.Omega),
		BoundsHold:        plan.Independent(lossiest),
		Distribution:      points(d),
		scenario:          s,
	}
	p.scenario.Losses = losses
	p.warnOfTraces(group)
	if o := group[s.lossiest()]; o.Fit != nil {
		p.Kind = Estimate
		p.OutageLimit, err = o.Outage(s.Code, s.Interleave, s.Omega)
		if err != nil {
			return nil, err
		}
	}
	if err := p.addDelay(m, lossiest); err != nil {
		return nil, err
	}

	if s.Slot > 0 {
		p.Times = &Times{
			Slot:              1e3 * s.Slot.Seconds(),
			Deadline:          s.milliseconds(float64(p.Deadline)),
			MeanTransmissions: s.milliseconds(p.MeanTransmissions),
			MeanDelay:         s.milliseconds(float64(p.MeanDelay)),
		}
	}
	if limit := s.Code.Distinct(); limit > 0 && p.Deadline > limit {
		p.note("These figures are for an ideal code. "+
			"Reed-Solomon over GF(256) attains them only up to a deadline of %d.", limit)
	}
	if len(losses) > 1 {
		p.Group, err = predictGroup(m, losses, s.Omega, kindOf(group))
	}
	return p, err
}

// addDelay fills in the figures that have no deadline.
func (p *Prediction) addDelay(m deadline.Model, loss netem.Loss) error {
	mean, err := m.MeanDelay(loss)
	if err != nil {
		return err
	}
	b, err := m.Bounds(loss)
	if err != nil {
		return err
	}
	p.MeanDelay = Number(mean)
	p.DelayLower = Number(b.Lower)
	p.DelayUpper = Number(b.Upper)
	p.EarlierBounds = [2]Number{Number(b.Earlier[0]), Number(b.Earlier[1])}

	d, _, err := predictToOutage(m, loss, percentileOutage)
	if err != nil {
		return err
	}
	p.Percentiles = []Percentile{} // JSON would show a nil list as null.
	for _, percent := range percents {
		if n, ok := d.Quantile(percent / 100); ok {
			p.Percentiles = append(p.Percentiles, Percentile{
				Percent:       percent,
				Transmissions: n,
				Milliseconds:  p.scenario.milliseconds(float64(n)),
			})
		}
	}
	return nil
}

// predictToOutage predicts up to the first deadline that has at most the given
// outage. If none has, it predicts up to the longest deadline, and reached is false.
func predictToOutage(m deadline.Model, loss netem.Loss, outage float64) (d deadline.Distribution, reached bool, err error) {
	omega, err := m.Omega(loss, outage)
	reached = err == nil
	if errors.Is(err, deadline.ErrOutOfReach) {
		omega = deadline.MaxDeadline - m.K
	} else if err != nil {
		return d, false, err
	}
	d, err = m.Predict(loss, omega)
	return d, reached, err
}

func points(d deadline.Distribution) []Point {
	all := make([]Point, len(d.PMF))
	for i := range all {
		all[i] = Point{N: d.K + i, PMF: d.PMF[i], CDF: d.CDF[i], Outage: d.Tail[i]}
	}
	return all
}
