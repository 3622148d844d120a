package fit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
)

const (
	// Drift is looked for in the losses of so many equal parts of the trace.
	parts = 20
	// minParts is the shortest stretch that counts as a level of its own. A shorter one is a fade or an outage.
	minParts = 3
	// rampParts is the stretch at the worse end of a ramp that its channel is fitted to.
	rampParts = 5
	// minPartPackets keeps the search from traces that are too short to show any drift.
	minPartPackets = 5

	// A shape counts as drift beyond these values of Student's t. They are higher where more
	// shapes are tried, so that independent loss passes each in under 0.4% of its traces.
	rampThreshold = 3.4 // for the one straight line
	stepThreshold = 4.3 // for the 15 steps from one level to another
	humpThreshold = 5.5 // for the 120 stretches that differ from both of their sides
	// suspicion is the share of its threshold at which a shape is not reported, but is planned for.
	suspicion = 0.7

	// minDriftRatio keeps a change that is certain but slight from being called drift.
	minDriftRatio = 1.15
	// rampBenefit is how much more variance a step must explain than a ramp, in variances of one
	// part. The ramp gets the benefit of the doubt, as it ends at a higher loss than the step.
	rampBenefit = 4
)

// Drift is a lasting change of the loss along a trace.
type Drift struct {
	// Least and Most are the loss where it is lowest, and where it is highest.
	Least float64
	Most  float64
	// From and To are the first packet of the worst stretch and the one after its last, counted
	// from 0. If To is less than From, the stretch is the trace's end together with its start.
	From int
	To   int

	// worst is the fit of that stretch.
	worst *Fit
}

// corners is [tally.corners] for the loss at its worst.
func (d *Drift) corners(z float64) []model {
	// A ramp ends above the mean of its last stretch. Independent loss makes up the difference.
	var extra float64
	if mean := d.worst.mean(); d.Most > mean {
		extra = (d.Most - mean) / (1 - mean)
	}

	models := d.worst.evidence.corners(z)
	for i := range models {
		m := &models[i]
		for s := range m.states {
			m.loss[s] = min(1, m.loss[s]+extra*(1-m.loss[s]))
		}
	}
	return models
}

// shape is one way to describe the losses of the parts.
type shape struct {
	least float64
	most  float64
	// The worst stretch is so many parts from the first on. It may wrap around.
	first  int
	length int
	// explained is the part of the losses' sum of squares that the shape accounts for.
	explained float64
	threshold float64
}

// findDrift returns nil if the parts of the trace differ by no more than its bursts explain.
// If they differ by only a little more, certain is false.
func findDrift(lost []bool, f *Fit) (d *Drift, certain bool) {
	if len(lost) < parts*minPartPackets || f.Lost == 0 || f.Lost == f.Packets {
		return nil, false
	}
	losses := partLosses(lost)
	sumOfSquares := stat.Variance(losses, nil) * (parts - 1)
	noise := max(f.varianceFromBursts(), f.varianceFromFades()) * parts / float64(len(lost))

	// Each shape has two parameters. What it leaves unexplained is noise too.
	variance := func(s shape) float64 { return max(noise, (sumOfSquares-s.explained)/(parts-2)) }
	// A shape's strength is its value of t, as a share of its threshold.
	strength := func(s shape) float64 {
		if s.most <= minDriftRatio*s.least {
			return 0
		}
		return math.Sqrt(s.explained/variance(s)) / s.threshold
	}

	ramp := fitRamp(losses)
	levels := fitLevels(losses)
	strongest := max(strength(ramp), strength(levels))
	if strongest < suspicion {
		return nil, false
	}

	best := ramp
	if levels.explained-ramp.explained > rampBenefit*variance(levels) {
		best = levels
	}
	return best.drift(lost), strongest > 1
}

// partStart returns the first packet of a part, in a trace of so many packets.
func partStart(part, packets int) int { return int(int64(part) * int64(packets) / parts) }

func partLosses(lost []bool) []float64 {
	losses := make([]float64, parts)
	for i := range losses {
		part := lost[partStart(i, len(lost)):partStart(i+1, len(lost))]
		for _, isLost := range part {
			if isLost {
				losses[i]++
			}
		}
		losses[i] /= float64(len(part))
	}
	return losses
}

// varianceFromBursts returns the variance of the number of losses, for each packet of a long
// stretch, if bursts like the trace's come at random. For independent loss it is p(1 - p).
func (f *Fit) varianceFromBursts() float64 {
	bursts := float64(len(f.bursts))
	meanBurst := float64(f.Lost) / bursts
	var burstVariance float64
	for _, length := range f.bursts {
		deviation := float64(length) - meanBurst
		burstVariance += deviation * deviation / bursts
	}

	// The gaps are taken to be geometric. Their own variance would count a drift as noise.
	meanGap := max(1, float64(f.Packets-f.Lost)/bursts)
	gapVariance := meanGap * (meanGap - 1)

	p := f.mean()
	return ((1-p)*(1-p)*burstVariance + p*p*gapVariance) * bursts / float64(f.Packets)
}

// varianceFromFades is like varianceFromBursts, for the channel's hidden states of higher loss.
// It counts only those that recur, and are shorter than a part. Any other may be the drift itself.
func (f *Fit) varianceFromFades() float64 {
	t := f.evidence
	m := t.model()
	p := f.mean()
	variance := p * (1 - p)
	for s := range t.states {
		stay := t.packets(s) / t.exits(s)
		isFade := m.loss[s] > p && m.loss[s] < 1
		if isFade && t.exits(s) >= fewestVisits && stay < float64(f.Packets)/parts {
			variance += 2 * m.start[s] * stay * (m.loss[s] - p) * (m.loss[s] - p)
		}
	}
	return variance
}

// fitRamp returns the straight line through the losses.
func fitRamp(losses []float64) shape {
	middles := make([]float64, parts)
	for i := range middles {
		middles[i] = float64(i) + 0.5
	}
	atStart, slope := stat.LinearRegression(middles, losses, nil, false)
	atEnd := atStart + slope*parts

	s := shape{
		least:     max(0, min(atStart, atEnd)),
		most:      min(1, max(atStart, atEnd)),
		length:    rampParts,
		explained: slope * slope * stat.Variance(middles, nil) * (parts - 1),
		threshold: rampThreshold,
	}
	if slope > 0 {
		s.first = parts - rampParts
	}
	return s
}

// fitLevels returns the best division of the parts into a stretch of higher loss, and the rest.
func fitLevels(losses []float64) shape {
	twice := slices.Concat(losses, losses)
	var best shape
	for first := range parts {
		for length := minParts; length <= parts-minParts; length++ {
			s := shape{
				most:      stat.Mean(twice[first:first+length], nil),
				least:     stat.Mean(twice[first+length:first+parts], nil),
				first:     first,
				length:    length,
				threshold: humpThreshold,
			}
			if first == 0 || first+length == parts {
				s.threshold = stepThreshold
			}
			rise := s.most - s.least
			s.explained = rise * rise * float64(length*(parts-length)) / parts
			if s.most > s.least && s.explained > best.explained {
				best = s
			}
		}
	}
	return best
}

// drift fits the shape's worst stretch.
func (s shape) drift(lost []bool) *Drift {
	d := &Drift{Least: s.least, Most: s.most, From: partStart(s.first, len(lost))}
	if end := s.first + s.length; end <= parts {
		d.To = partStart(end, len(lost))
		d.worst = fitSteady(lost[d.From:d.To])
	} else {
		d.To = partStart(end-parts, len(lost))
		d.worst = fitSteady(slices.Concat(lost[d.From:], lost[:d.To]))
	}
	// A loss that climbs ever faster ends above the straight line.
	d.Most = max(d.Most, d.worst.mean())
	return d
}
