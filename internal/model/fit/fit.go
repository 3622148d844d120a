package fit

import (
	"math"
	"strconv"

	"github.com/rlncast/rlncast/pkg/netem"
)

// Model is a Gilbert-Elliott channel, as [netem.GilbertElliott] takes it.
type Model struct {
	// P is the probability of turning bad after a packet in the good state.
	P float64
	// R is the probability of recovering after a packet in the bad state.
	R float64
	// LossBad is the probability of losing a packet in the bad state.
	LossBad float64
	// LossGood is the probability of losing a packet in the good state.
	LossGood float64
}

const (
	// fullModelMargin is the log-likelihood that the full channel must gain beyond what
	// the Bayesian information criterion asks, so that a near tie goes to the simple one.
	fullModelMargin = 2
	// printedDigits is the number of significant digits in a fitted parameter.
	printedDigits = 4
)

// Loss returns the channel. Every Model from Fit is valid.
func (m Model) Loss() netem.Loss {
	loss, err := netem.GilbertElliott(m.P, m.R, m.LossBad, m.LossGood)
	if err != nil {
		panic(err)
	}
	return loss
}

// Fit returns the channel that explains the record best at its mean loss, or
// false if independent loss explains it. It prefers the simple channel, which
// loses everything while bad and nothing while good, unless the full one wins by
// the Bayesian information criterion.
func (r *Runs) Fit() (Model, bool) {
	if r.Independent() {
		return Model{}, false
	}

	best := r.fitSimple()
	if len(r.sample) > 0 {
		// The criterion charges half the logarithm of the number of observations for
		// each parameter. The full channel has two more, and each cycle is two runs.
		penalty := math.Log(float64(2*len(r.sample))) + fullModelMargin
		full, logLikelihood := r.fitFull()
		if logLikelihood-best.logLikelihood(r.sample) > penalty {
			best = full
		}
	}

	return Model{
		P:        round(best.P),
		R:        round(best.R),
		LossBad:  round(best.LossBad),
		LossGood: round(best.LossGood),
	}, true
}

// fitSimple returns the best simple channel. Each packet shows the state of such a
// channel, so P and R are the shares of delivered and of lost packets that end a run.
func (r *Runs) fitSimple() Model {
	changes := r.changes()
	return Model{
		P:       changes / float64(r.delivered),
		R:       changes / float64(r.lost),
		LossBad: 1,
	}
}

// round cuts a parameter to printedDigits, so that the model which is printed, and
// may be typed in again, is exactly the one that is used.
func round(p float64) float64 {
	printed := strconv.FormatFloat(p, 'g', printedDigits, 64)
	rounded, _ := strconv.ParseFloat(printed, 64)
	return rounded
}
