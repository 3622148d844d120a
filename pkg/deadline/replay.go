package deadline

import (
	"errors"

	"github.com/rlncast/rlncast/pkg/netem"
)

// widestDeficit is the deficit beyond which the chance of too low a rank stops growing.
// Each further packet that is lacking adds less than 2^-64 of that chance.
const widestDeficit = 64

// Replay returns the share of generations that are in outage on a trace from
// [netem.Replay], when one generation starts at each of its packets. The trace
// repeats when it ends. The result is averaged over the coefficients exactly, and
// takes time in proportion to the trace's length, whatever the deadline.
func (m Model) Replay(trace netem.Loss, omega int) (float64, error) {
	if err := m.Validate(); err != nil {
		return 0, err
	}
	if err := m.checkOmega(omega); err != nil {
		return 0, err
	}
	lost := trace.Trace()
	if lost == nil {
		return 0, errors.New("only a trace can be replayed: predict any other loss")
	}

	// A generation takes every Interleave-th packet. If that stride shares a factor with
	// the trace's length, the packets fall into several loops, and a generation stays in one.
	stride := max(m.Interleave, 1)
	loops := greatestCommonDivisor(len(lost), stride)
	rankFailure := m.rankFailure()

	var outages float64
	for first := range loops {
		outages += m.outagesOnLoop(newLoop(lost, first, stride, len(lost)/loops), omega, rankFailure)
	}
	return outages / float64(len(lost)), nil
}

// outagesOnLoop adds up the chances of outage of the generations that start at each packet of a loop.
func (m Model) outagesOnLoop(l loop, omega int, rankFailure [][]float64) float64 {
	var outages float64
	for start := range l.length() {
		excess := l.arrivals(start, m.K+omega) - m.K
		if excess < 0 {
			outages++
			continue
		}
		if excess >= len(rankFailure) {
			continue
		}

		deficit := m.K
		if m.Scheme == Systematic {
			deficit -= l.arrivals(start, m.K)
		}
		outages += rankFailure[excess][min(deficit, widestDeficit)]
	}
	return outages
}

// rankFailure returns, at [e][d], the probability that d + e coded packets do not make
// up a deficit of d. That is 1 - ∏ (1 - q^-j), over j from e + 1 to e + d. The rows end
// where it becomes negligible, so an ideal code has none.
func (m Model) rankFailure() [][]float64 {
	if m.Scheme == Ideal {
		return nil
	}

	q := float64(m.Field)
	var rows [][]float64
	for first := 1 / q; first > negligible; first /= q {
		row := make([]float64, widestDeficit+1)
		term := first
		for d := 1; d < len(row); d++ {
			row[d] = row[d-1] + (1-row[d-1])*term
			term /= q
		}
		rows = append(rows, row)
	}
	return rows
}

// loop holds, at index i, how many of the first i packets of a repeating sequence arrive.
type loop []int

// newLoop returns the loop of the given length that takes every stride-th packet from first on.
func newLoop(lost []bool, first, stride, length int) loop {
	l := make(loop, length+1)
	at := first
	for i := range length {
		l[i+1] = l[i]
		if !lost[at] {
			l[i+1]++
		}
		at = (at + stride) % len(lost)
	}
	return l
}

func (l loop) length() int { return len(l) - 1 }

// arrivals returns how many of the n packets from start on arrive.
func (l loop) arrivals(start, n int) int {
	end := start + n
	if end < len(l) {
		return l[end] - l[start]
	}
	laps := end / l.length()
	return laps*l[l.length()] + l[end%l.length()] - l[start]
}

func greatestCommonDivisor(a, b int) int {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}
