package fit

import (
	"math"
	"slices"
)

const (
	// minGain is the log-likelihood that a richer channel must gain. By chance alone, one
	// more state gains that much in fewer than one trace in a hundred.
	minGain = 7
	// minRivalGain is the gain at which a richer channel is not believed, but is planned for.
	minRivalGain = 3.5

	// Every starting point gets trialSteps of the Baum-Welch algorithm. The best one then
	// gets up to finalSteps, until a step gains less than minImprovement.
	trialSteps     = 5
	finalSteps     = 40
	minImprovement = 0.02

	// newStateShare is the share of packets that a new state has at its starting point.
	newStateShare = 0.1
	// A fade is a state that loses more than the mean, but not everything. The search
	// tries one that lasts shortFade packets, and one that lasts longFade.
	shortFade = 16
	longFade  = 512
	// fadeOdds is the odds of a loss in a fade at its starting point, over those of the whole trace.
	fadeOdds = 4
)

// candidate is a model, as the tally that it comes from, and how well it explains the trace.
type candidate struct {
	tally         tally
	logLikelihood float64
}

// newState is where the search for one more state starts.
type newState struct {
	loss float64
	stay float64 // the mean number of packets until it is left
}

// search looks for the hidden Markov model of a trace that has both lost and delivered packets.
type search struct {
	*expectation
	mean   float64
	starts []newState
	// rivals are the models that were turned down narrowly.
	rivals []tally
}

func newSearch(lost []bool, f *Fit) *search {
	mean := f.mean()
	longest := float64(slices.Max(f.bursts))
	fadeLoss := fadeOdds * mean / (fadeOdds*mean + 1 - mean)
	return &search{
		expectation: newExpectation(lost),
		mean:        mean,
		starts: []newState{
			// A stay of one packet could never grow, so the outages are longer.
			{loss: 1, stay: 1 + longest},
			{loss: 1, stay: 1 + math.Sqrt(longest)},
			{loss: fadeLoss, stay: shortFade},
			{loss: fadeLoss, stay: longFade},
		},
	}
}

// bestOfTwoStates returns the simple channel, unless a full Gilbert-Elliott one is clearly better.
func (s *search) bestOfTwoStates(simple tally) candidate {
	independent := model{states: 1, start: vector{1}, next: matrix{{1}}, loss: vector{s.mean}}
	full := s.withOneMoreState(independent)

	plain := candidate{tally: simple, logLikelihood: s.run(simple.model()).logLikelihood}
	if s.prefers(full, plain) {
		return full
	}
	return plain
}

// prefers reports whether the richer model is clearly the better one, and keeps it as a rival if it is nearly so.
func (s *search) prefers(richer, simpler candidate) bool {
	gain := richer.logLikelihood - simpler.logLikelihood
	if gain > minRivalGain && gain <= minGain {
		s.rivals = append(s.rivals, richer.tally)
	}
	return gain > minGain
}

// addStates adds one state after another, for as long as each is a clear gain.
func (s *search) addStates(best candidate) candidate {
	for best.tally.states < maxStates {
		richer := s.withOneMoreState(best.tally.model())
		if !s.prefers(richer, best) {
			break
		}
		best = richer
	}
	return best
}

// withOneMoreState returns the best model that the search finds with one state more than m.
func (s *search) withOneMoreState(m model) candidate {
	best := candidate{logLikelihood: math.Inf(-1)}
	for _, state := range s.starts {
		trial := s.improve(s.run(m.with(state)), trialSteps)
		if trial.logLikelihood > best.logLikelihood {
			best = trial
		}
	}
	return s.improve(best, finalSteps)
}

// improve takes up to so many steps of the Baum-Welch algorithm.
func (s *search) improve(c candidate, steps int) candidate {
	if math.IsInf(c.logLikelihood, -1) {
		return c
	}
	for range steps {
		next := s.run(c.tally.model())
		gain := next.logLikelihood - c.logLikelihood
		if gain > 0 {
			c = next
		}
		if gain < minImprovement {
			break
		}
	}
	return c
}

// with returns m with a new state, which any other can lead to and follow.
func (m model) with(state newState) model {
	added := m.states
	leave := 1 / state.stay
	enter := leave * newStateShare / (1 - newStateShare)
	for s := range added {
		m.next[s].scale(1 - enter)
		m.next[s][added] = enter
		m.next[added][s] = leave * m.start[s]
	}
	m.next[added][added] = 1 - leave

	m.start.scale(1 - newStateShare)
	m.start[added] = newStateShare
	m.loss[added] = state.loss
	m.states++
	return m
}
