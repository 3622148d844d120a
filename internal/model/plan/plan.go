// Package plan chooses omega, the number of packets beyond K that a generation's
// deadline allows. The sender and the lab both use it, so they always agree. For a
// trace of losses it plans for the worst that the trace leaves possible: see [Outlook].
package plan

import (
	"fmt"
	"math"

	"github.com/rlncast/rlncast/pkg/codec"
	"github.com/rlncast/rlncast/pkg/deadline"
	"github.com/rlncast/rlncast/pkg/netem"
)

// Model returns the model of a codec.
func Model(p codec.Params, interleave int) deadline.Model { return deadline.ModelOf(p, interleave) }

// Omega is [Outlook.Omega] at the default confidence.
func Omega(p codec.Params, loss netem.Loss, interleave int, outage float64) (int, error) {
	o, err := Assess(loss, DefaultConfidence)
	if err != nil {
		return 0, err
	}
	return o.Omega(p, interleave, outage)
}

// File is [Outlook.File] at the default confidence.
func File(p codec.Params, loss netem.Loss, interleave int, generations uint64, failure float64) (int, error) {
	o, err := Assess(loss, DefaultConfidence)
	if err != nil {
		return 0, err
	}
	return o.File(p, interleave, generations, failure)
}

// Independent reports whether every one of the losses is of the independent kind.
func Independent(losses ...netem.Loss) bool {
	for _, loss := range losses {
		// Only independent loss is a chain of one state.
		chain, _ := loss.Chain()
		if len(chain.Loss) != 1 {
			return false
		}
	}
	return true
}

// Failure returns the probability that any of n generations is in outage. If they
// are independent, that is 1 - (1 - outage)^n. Otherwise a burst can span
// generations, and the result is the upper bound n × outage.
func Failure(outage float64, generations uint64, independent bool) float64 {
	n := float64(max(generations, 1))
	if !independent || n == 1 {
		return min(1, outage*n)
	}
	// Expm1 and Log1p keep their accuracy where the outage is tiny.
	return -math.Expm1(n * math.Log1p(-outage))
}

// outageFor is the inverse of [Failure]. It returns the outage of one generation
// that gives this probability of failure.
func outageFor(failure float64, generations uint64, independent bool) float64 {
	n := float64(max(generations, 1))
	if !independent || n == 1 {
		return failure / n
	}
	return -math.Expm1(math.Log1p(-failure) / n)
}

// ErrCodeTooShort is wrapped by the error of a plan that needs more packets in a
// generation than Reed-Solomon has. It wraps [deadline.ErrOutOfReach] in turn.
var ErrCodeTooShort = fmt.Errorf("the target is %w", deadline.ErrOutOfReach)

// withinCode returns omega, or an error if the code has fewer than K + omega distinct packets.
func withinCode(p codec.Params, omega int) (int, error) {
	packets := p.K + omega
	limit := p.Distinct()
	if limit > 0 && packets > limit {
		return 0, fmt.Errorf("%w: it takes %d packets a generation and Reed-Solomon has %d",
			ErrCodeTooShort, packets, limit)
	}
	return omega, nil
}
