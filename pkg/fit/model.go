package fit

import "github.com/rlncast/rlncast/pkg/netem"

// maxStates is enough for a calm state and bursts on three scales of time.
const maxStates = 4

// The states of the simple channel, which loses everything while it is bad and nothing while it is good.
const (
	good = 0
	bad  = 1
)

// vector has a number for each state, and matrix has one for each pair of states.
// Those for states that a model lacks are zero.
type (
	vector [maxStates]float64
	matrix [maxStates]vector
)

func (v *vector) sum() float64 { return v[0] + v[1] + v[2] + v[3] }

func (v *vector) dot(w *vector) float64 { return v[0]*w[0] + v[1]*w[1] + v[2]*w[2] + v[3]*w[3] }

// add adds a multiple of w to v.
func (v *vector) add(factor float64, w *vector) {
	v[0] += factor * w[0]
	v[1] += factor * w[1]
	v[2] += factor * w[2]
	v[3] += factor * w[3]
}

func (v *vector) scale(factor float64) {
	v[0] *= factor
	v[1] *= factor
	v[2] *= factor
	v[3] *= factor
}

// setProduct sets v to the row w times the matrix m.
func (v *vector) setProduct(w *vector, m *matrix) {
	for t := range v {
		v[t] = w[0]*m[0][t] + w[1]*m[1][t] + w[2]*m[2][t] + w[3]*m[3][t]
	}
}

// model is a hidden Markov model of loss.
type model struct {
	states int
	// start[s] is the probability that the first packet is sent in state s.
	start vector
	// next[s][t] is the probability that a packet in state s is followed by one in state t.
	next matrix
	// loss[s] is the probability that a packet in state s is lost.
	loss vector
}

func (m model) channel() netem.Loss {
	next := make([][]float64, m.states)
	for s := range next {
		next[s] = m.next[s][:m.states]
	}
	return valid(netem.Markov(next, m.loss[:m.states]))
}

// tally counts what happened in each state. Where the states are hidden, the counts are expected values.
type tally struct {
	states int
	// moves[s][t] counts the packets in state s that were followed by one in state t.
	moves matrix
	// lost and delivered count the packets of each state.
	lost      vector
	delivered vector
}

// simpleTally returns the tally of the simple channel, whose state each packet shows.
func simpleTally(packets, lost, bursts int) tally {
	delivered := packets - lost
	changes := min(bursts, delivered)

	t := tally{states: 2}
	t.delivered[good] = float64(delivered)
	t.lost[bad] = float64(lost)
	t.moves[good][good] = float64(delivered - changes)
	t.moves[good][bad] = float64(changes)
	t.moves[bad][good] = float64(changes)
	t.moves[bad][bad] = float64(lost - changes)
	return t
}

// packets returns the number of packets that were sent in state s.
func (t *tally) packets(s int) float64 { return t.lost[s] + t.delivered[s] }

// exits returns how often state s was left.
func (t *tally) exits(s int) float64 { return t.moves[s].sum() - t.moves[s][s] }

// model returns the model under which the tally is most likely. A state that was
// never seen loses its packet and leads to the first state.
func (t tally) model() model {
	m := model{states: t.states}
	for s := range t.states {
		visits := t.moves[s].sum()
		if visits == 0 || t.packets(s) == 0 {
			m.loss[s] = 1
			m.next[s][0] = 1
			continue
		}
		m.start[s] = visits
		m.loss[s] = t.lost[s] / t.packets(s)
		for to, moves := range t.moves[s] {
			m.next[s][to] = moves / visits
		}
	}
	m.start.scale(1 / m.start.sum())
	return m
}
