package fit

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/mathext"

	"github.com/rlncast/rlncast/pkg/netem"
)

const (
	// minConfidence is where an upper limit meets the estimate. Below it, caution would be optimism.
	minConfidence = 0.5
	// maxConfidence is beyond any use, and keeps the limits clear of rounding to 0 or 1.
	maxConfidence = 0.999999

	// fewestVisits is the number of visits that a state's length is taken to be known from, if there
	// were fewer. One lost packet alone would leave bursts of twenty possible at 95% confidence, and
	// none would leave any length possible, so that a short and nearly clean trace would allow no plan.
	fewestVisits = 3

	// cornerSlope is tan(π/8). See [tally.corners].
	cornerSlope = math.Sqrt2 - 1

	// normalCount is the count beyond which a binomial share is as good as normally distributed.
	normalCount = 10_000
	// minCount is the expected count under which an event has no lower limit above zero.
	minCount = 0.01
)

// CheckConfidence returns an error unless a confidence is from 50% to 99.9999%.
func CheckConfidence(confidence float64) error {
	// A percentage that was divided by 100 may be a little too large.
	const rounding = 1e-12
	if !(confidence >= minConfidence && confidence <= maxConfidence+rounding) { // This form also refuses NaN.
		return fmt.Errorf("the confidence is %.10g%%: it must be from 50%% to 99.9999%%", 100*confidence)
	}
	return nil
}

// Cautious returns the worst channels that the trace leaves possible at a confidence
// such as 0.95. In one the loss comes more often than in the trace, and in another it
// lasts longer. There are more if the trace hints at a further state, at drift, or at a heavy tail.
// Which of them hurts most depends on the code, so a plan must hold on all.
func (f *Fit) Cautious(confidence float64) ([]netem.Loss, error) {
	if err := CheckConfidence(confidence); err != nil {
		return nil, err
	}
	z := math.Abs(mathext.NormalQuantile(confidence)) // The sign counts, even that of zero.

	models := f.evidence.corners(z)
	for _, rival := range f.rivals {
		// That a rival's further state exists at all is in doubt already, so it is shifted less.
		models = append(models, rival.shifted(cornerSlope*z, cornerSlope*z))
	}
	if f.possibleDrift != nil {
		models = append(models, f.possibleDrift.corners(z)...)
	}

	var channels []netem.Loss
	for _, m := range models {
		channels = append(channels, m.channel())
	}
	if f.tail != nil {
		onset := shareLimit(float64(len(f.bursts)), float64(f.Packets-f.Lost), cornerSlope*z)
		channels = append(channels, f.tail.channel(onset, confidence))
	}
	return channels, nil
}

// corners returns two models that are z standard errors worse than the tally, or better if z is negative.
//
// A channel can be worse in two ways: its loss is more frequent, or it lasts longer. The channels
// that the trace leaves possible fill a circle of radius z in those two. An octagon around
// that circle has two corners at which both are worse, and whatever weight a code gives to
// each way, one of these corners is at least as bad as every point of the circle.
func (t tally) corners(z float64) []model {
	return []model{t.shifted(z, cornerSlope*z), t.shifted(cornerSlope*z, z)}
}

// shifted returns the tally's model with its loss more frequent, and lasting longer,
// by so many standard errors.
func (t tally) shifted(frequency, length float64) model {
	m := t.model()
	switch {
	case t.delivered.sum() == 0:
		// As no packet arrived, the trace says nothing of how long deliveries would go on.
		m.loss[good] = 0
		m.next[good] = vector{bad: 1}
		m.next[bad][good] = shareLimit(0, t.lost.sum(), -frequency)
		m.next[bad][bad] = 1 - m.next[bad][good]
		return m
	case t.lost.sum() == 0:
		// As no packet was lost, bursts are taken to be as if a few single losses had been seen.
		m.next[good][bad] = shareLimit(0, t.delivered.sum(), frequency)
		m.next[bad][good] = shareLimit(fewestVisits, fewestVisits, -length)
		m.fillStays()
		return m
	}

	harm := t.harm()
	for s := range t.states {
		t.shiftEntries(&m, harm, s, frequency)
		t.shiftExits(&m, harm, s, length)
		// A state that loses all or nothing does so by definition.
		if t.lost[s] > 0 && t.delivered[s] > 0 {
			m.loss[s] = shareLimit(t.lost[s], t.packets(s), frequency)
		}
	}
	m.fillStays()
	return m
}

// harm ranks the states, by how many packets more than the mean one visit to each loses.
func (t tally) harm() (harm vector) {
	mean := t.lost.sum() / (t.lost.sum() + t.delivered.sum())
	for s := range t.states {
		harm[s] = (t.lost[s] - mean*t.packets(s)) / max(t.exits(s), negligibleCount)
	}
	return harm
}

// shiftEntries makes state s more likely to follow those that do less harm.
func (t tally) shiftEntries(m *model, harm vector, s int, z float64) {
	var entries, chances float64
	for from := range t.states {
		if harm[from] < harm[s] {
			entries += t.moves[from][s]
			chances += t.moves[from].sum()
		}
	}
	if entries == 0 {
		return
	}

	factor := shareLimit(entries, chances, z) / (entries / chances)
	for from := range t.states {
		if harm[from] < harm[s] {
			m.next[from][s] *= factor
		}
	}
}

// shiftExits makes state s less likely to give way to those that do less harm.
func (t tally) shiftExits(m *model, harm vector, s int, z float64) {
	var exits float64
	for to := range t.states {
		if harm[to] < harm[s] {
			exits += t.moves[s][to]
		}
	}
	if exits == 0 {
		return
	}

	rate := exits / t.moves[s].sum()
	factor := exitLimit(rate, exits, -z) / rate
	for to := range t.states {
		if harm[to] < harm[s] {
			m.next[s][to] *= factor
		}
	}
}

// exitLimit is [shareLimit] for the rate at which a state is left, as seen in so many exits.
func exitLimit(rate, exits, z float64) float64 {
	exits = max(exits, fewestVisits)
	return shareLimit(exits, exits/rate, z)
}

// fillStays makes each state's transitions add up to 1 again, after those to other states have changed.
func (m *model) fillStays() {
	for s := range m.states {
		row := &m.next[s]
		row[s] = 0
		leave := row.sum()
		if leave < 1 {
			row[s] = 1 - leave
			continue
		}
		for to := range row {
			row[to] /= leave
		}
	}
}

// shareLimit returns the Clopper-Pearson limit on the probability of an event that happened count
// times in so many trials. It is the upper limit at z standard errors, or the lower if z is negative.
func shareLimit(count, trials, z float64) float64 {
	others := max(trials-count, 0)
	switch {
	case math.Signbit(z) && count < minCount:
		return 0
	case !math.Signbit(z) && others < minCount:
		return 1
	case min(count, others) > normalCount:
		share := count / trials
		return share + z*math.Sqrt(share*(1-share)/trials)
	}

	level := math.Erfc(-z/math.Sqrt2) / 2
	if math.Signbit(z) {
		return mathext.InvRegIncBeta(count, others+1, level)
	}
	return mathext.InvRegIncBeta(count+1, others, level)
}
