// Package deadline predicts and measures the delay and outage of random linear
// network coding under a deadline.
//
// A generation of K packets is sent as N = K + omega packets. A receiver's
// delay is the number of transmissions, lost ones included, up to the one that
// lets it decode. If N are not enough it is in outage, which counts as N in a mean.
// The definitions are those of Chatzigeorgiou and Tassi, "Decoding Delay
// Performance of Random Linear Network Coding for Broadcast".
//
// Predictions are exact up to rounding, for burst loss too. Probabilities keep
// their relative accuracy down to 1e-250, and far below that become 0.
package deadline

import (
	"errors"
	"fmt"
	"math"
)

// The limits of a Model.
const (
	// MaxK is the largest generation.
	MaxK = 4096
	// MaxDeadline is the largest N = K + omega.
	MaxDeadline = 65535

	// maxField and maxInterleave are far beyond any real code, and fit an int on every platform.
	maxField      = 1 << 30
	maxInterleave = 1 << 16
)

// ErrOutOfReach is wrapped by the error of [Model.Omega] when no deadline up to
// [MaxDeadline] meets the target.
var ErrOutOfReach = errors.New("out of reach")

// Scheme is a way to make a generation's packets.
type Scheme uint8

// The schemes. Coefficients are uniform over the whole field, zero included.
// Their values are not those of package codec's codes: [ModelOf] translates.
const (
	// Systematic sends the K source packets, then random combinations.
	Systematic Scheme = iota
	// NonSystematic sends random combinations only.
	NonSystematic
	// Ideal decodes from any K packets, as Reed-Solomon does.
	Ideal
)

// Model is how a sender codes and orders its packets.
type Model struct {
	// Scheme is how the packets are made.
	Scheme Scheme
	// K is the number of source packets in a generation.
	K int
	// Field is the field's size q, a prime power up to 2^30. Ideal ignores it.
	Field int
	// Interleave is how many generations take turns on the wire, which matters
	// only under burst loss. Zero means 1.
	Interleave int
}

// Validate reports what is wrong with m, if anything. The other methods call it.
func (m Model) Validate() error {
	switch {
	case m.Scheme > Ideal:
		return fmt.Errorf("scheme %d is unknown", m.Scheme)
	case m.K < 1 || m.K > MaxK:
		return fmt.Errorf("the generation size K is %d: it must be from 1 to %d", m.K, MaxK)
	case m.Interleave < 0 || m.Interleave > maxInterleave:
		return fmt.Errorf("the interleave is %d: it must be from 1 to %d", m.Interleave, maxInterleave)
	case m.Scheme != Ideal && (m.Field > maxField || !isPrimePower(m.Field)):
		return fmt.Errorf("the field size is %d: it must be a prime power up to 2^30, such as 2, 3, 4, 16 or 256",
			m.Field)
	}
	return nil
}

// checkOmega returns an error unless K + omega is a possible deadline.
func (m Model) checkOmega(omega int) error {
	if omega < 0 || omega > MaxDeadline-m.K {
		return fmt.Errorf("omega is %d: it must be from 0 to %d, so that K + omega is at most %d",
			omega, MaxDeadline-m.K, MaxDeadline)
	}
	return nil
}

// isPrimePower reports whether a field of q elements exists. It divides out the
// smallest prime factor of q, after which nothing may be left.
func isPrimePower(q int) bool {
	for p := 2; p*p <= q; p++ {
		if q%p == 0 {
			for q%p == 0 {
				q /= p
			}
			return q == 1
		}
	}
	return q >= 2
}

// dependence returns, for each d from 0 to K, the probability that a coded packet
// is not innovative for a receiver that lacks d packets. That is q^-d in GF(q). It
// is 0 for an ideal code, and is left at 0 once it has become negligible.
func (m Model) dependence() []float64 {
	dependence := make([]float64, m.K+1)
	dependence[0] = 1
	if m.Scheme == Ideal {
		return dependence
	}
	for d := 1; d <= m.K && dependence[d-1] > negligible; d++ {
		dependence[d] = math.Pow(float64(m.Field), -float64(d))
	}
	return dependence
}

// isSource reports whether packet i, counted from 0, is an uncoded source packet.
func (m Model) isSource(i int) bool { return m.Scheme == Systematic && i < m.K }
