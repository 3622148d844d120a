package analysis

import (
	"encoding/json"
	"fmt"
	"math"
	"strconv"
)

// Kind says how far a figure can be trusted.
type Kind string

// The kinds of figure.
const (
	Exact    Kind = "exact"
	Bound    Kind = "bound"
	Estimate Kind = "estimate"
)

// Number is a figure that may be infinite, which JSON shows as null.
type Number float64

// MarshalJSON implements [json.Marshaler].
func (n Number) MarshalJSON() ([]byte, error) {
	if math.IsInf(float64(n), 0) {
		return []byte("null"), nil
	}
	return json.Marshal(float64(n))
}

func (n Number) String() string {
	if math.IsInf(float64(n), 0) {
		return "infinite"
	}
	return strconv.FormatFloat(float64(n), 'f', 4, 64)
}

// Range holds a figure: Low and High are bounds if its Kind says so, and equal otherwise.
type Range struct {
	Kind Kind    `json:"kind"`
	Low  float64 `json:"low"`
	High float64 `json:"high"`
}

func (r Range) text(show func(float64) string) string {
	if r.Kind != Bound {
		return show(r.Low)
	}
	return show(r.Low) + " to " + show(r.High)
}

// Interval is an estimate and its 95% confidence interval.
type Interval struct {
	Value float64 `json:"value"`
	Low   float64 `json:"low"`
	High  float64 `json:"high"`
}

func (i Interval) text(show func(float64) string) string {
	return fmt.Sprintf("%s (%s to %s)", show(i.Value), show(i.Low), show(i.High))
}

// number writes a figure for people.
func number(x float64) string { return Number(x).String() }

// cell writes a figure for a CSV file, with every digit.
func cell(x float64) string { return strconv.FormatFloat(x, 'g', -1, 64) }
