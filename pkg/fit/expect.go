package fit

import (
	"math"
	"slices"
)

const (
	// negligibleCount is the expected count under which an event is taken never to happen.
	// That keeps the arithmetic clear of slow subnormal numbers.
	negligibleCount = 1e-9
	// minProduct is where a running product is moved into a logarithm, long before it would underflow.
	minProduct = 1e-100
)

// expectation is the E step of the Baum-Welch algorithm: given a model, it finds how
// often each state and transition is expected to have occurred in a trace.
type expectation struct {
	trace phrases
	// terms has an entry for each distinct phrase.
	terms []term
	// before[i] is the distribution of the state before phrase i of the sequence, given the packets up to there.
	before []vector
}

// term is one phrase under one model.
type term struct {
	// chance[s][t] × e^logScale is the probability that a channel in state s produces the
	// phrase and is then in state t. Without the scale, long phrases would underflow.
	chance   matrix
	logScale float64
	// shrink is the factor by which the product of the halves' chances was scaled.
	shrink float64
	// slope[s][t] is the derivative of the log-likelihood with respect to chance[s][t].
	// Their product is the expected number of times that the phrase led from s to t.
	slope matrix
}

func newExpectation(lost []bool) *expectation {
	trace := newPhrases(lost)
	return &expectation{
		trace:  trace,
		terms:  make([]term, len(trace.halves)),
		before: make([]vector, len(trace.sequence)+1),
	}
}

// run returns the model's log-likelihood and the expected tally. The
// log-likelihood is -Inf for a model that cannot produce the trace.
func (e *expectation) run(m model) candidate {
	e.setTerms(m)
	logLikelihood := e.forward(m.start)
	if math.IsNaN(logLikelihood) || math.IsInf(logLikelihood, 0) {
		return candidate{logLikelihood: math.Inf(-1)}
	}
	first := e.backward()
	e.splitSlopes()
	return candidate{tally: e.tally(m.states, first), logLikelihood: logLikelihood}
}

func (e *expectation) setTerms(m model) {
	clear(e.terms)
	for s := range m.states {
		e.terms[lostPacket].chance[s].add(m.loss[s], &m.next[s])
		e.terms[deliveredPacket].chance[s].add(1-m.loss[s], &m.next[s])
	}

	for i := singlePackets; i < len(e.terms); i++ {
		whole, left, right := e.withHalves(i)
		var total float64
		for s := range whole.chance {
			whole.chance[s].setProduct(&left.chance[s], &right.chance)
			total += whole.chance[s].sum()
		}
		whole.shrink = 1 / total
		whole.logScale = left.logScale + right.logScale + math.Log(total)
		for s := range whole.chance {
			whole.chance[s].scale(whole.shrink)
		}
	}
}

func (e *expectation) withHalves(phrase int) (whole, left, right *term) {
	halves := e.trace.halves[phrase]
	return &e.terms[phrase], &e.terms[halves[0]], &e.terms[halves[1]]
}

// forward fills e.before, and returns the log-likelihood.
func (e *expectation) forward(start vector) float64 {
	e.before[0] = start
	logLikelihood := 0.0
	product := 1.0 // Logarithms are slow, so the likelihoods of several phrases are multiplied first.
	for i, phrase := range e.trace.sequence {
		t := &e.terms[phrase]
		after := &e.before[i+1]
		after.setProduct(&e.before[i], &t.chance)
		likelihood := after.sum()
		after.scale(1 / likelihood)

		logLikelihood += t.logScale
		product *= likelihood
		if product < minProduct {
			logLikelihood += math.Log(product)
			product = 1
		}
	}
	return logLikelihood + math.Log(product)
}

// backward sets the slopes of the phrases in the sequence. It returns the distribution
// of the first packet's state, given the whole trace.
func (e *expectation) backward() (first vector) {
	// rest[s] is in proportion to the probability of the rest of the trace, from state s.
	rest := vector{1, 1, 1, 1}
	for i, phrase := range slices.Backward(e.trace.sequence) {
		t := &e.terms[phrase]
		var fromHere vector
		for s := range fromHere {
			fromHere[s] = t.chance[s].dot(&rest)
		}

		before := &e.before[i]
		weight := 1 / before.dot(&fromHere)
		for s := range before {
			t.slope[s].add(weight*before[s], &rest)
		}
		fromHere.scale(weight)
		rest = fromHere
	}

	for s := range first {
		first[s] = e.before[0][s] * rest[s]
	}
	return first
}

// splitSlopes passes each phrase's slope on to its halves by the chain rule, down to the single packets.
func (e *expectation) splitSlopes() {
	for i := len(e.terms) - 1; i >= singlePackets; i-- {
		whole, left, right := e.withHalves(i)
		for s := range maxStates {
			for via := range maxStates {
				left.slope[s][via] += whole.shrink * whole.slope[s].dot(&right.chance[via])
				right.slope[via].add(whole.shrink*left.chance[s][via], &whole.slope[s])
			}
		}
	}
}

// tally reads the expected counts off the single packets. It adds one move from the end
// of the trace to its start, so that each state is left as often as it is entered. The
// model's long-run loss is then that of the trace, even if the trace ends in an outage.
func (e *expectation) tally(states int, first vector) tally {
	lost := &e.terms[lostPacket]
	delivered := &e.terms[deliveredPacket]
	last := e.before[len(e.before)-1]

	t := tally{states: states}
	for s := range states {
		t.lost[s] = unlessNegligible(lost.chance[s].dot(&lost.slope[s]))
		t.delivered[s] = unlessNegligible(delivered.chance[s].dot(&delivered.slope[s]))
		for to := range states {
			afterLoss := lost.chance[s][to] * lost.slope[s][to]
			afterDelivery := delivered.chance[s][to] * delivered.slope[s][to]
			t.moves[s][to] = unlessNegligible(afterLoss + afterDelivery + last[s]*first[to])
		}
	}
	return t
}

func unlessNegligible(count float64) float64 {
	if count > negligibleCount { // This is false for NaN too.
		return count
	}
	return 0
}
