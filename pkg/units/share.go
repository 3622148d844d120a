package units

import (
	"errors"
	"strconv"
	"strings"
)

// Share is a part of a whole, from 0 to 1.
type Share float64

// Percent is a hundredth, as in 5 * units.Percent.
const Percent Share = 0.01

// shareDigits is how many significant digits String prints. It hides the rounding of binary fractions.
const shareDigits = 6

// ParseShare reads a percentage such as "5%", or a fraction such as "0.05".
// It refuses a bare 1, which could mean either 1% or all.
func ParseShare(s string) (Share, error) {
	number, unit, ok := split(s)
	switch {
	case ok && unit == "%" && number <= 100:
		return Share(number / 100), nil
	case ok && unit == "" && number < 1:
		return Share(number), nil
	case ok && unit == "" && number <= 100:
		return 0, errors.New("needs a percent sign, as in " + strings.TrimSpace(s) + "%")
	}
	return 0, errors.New("must be from 0 to 100%, such as 5%")
}

// String returns the share as a percentage that [ParseShare] reads.
func (s Share) String() string {
	return strconv.FormatFloat(100*float64(s), 'g', shareDigits, 64) + "%"
}
