package parity

import "github.com/rlncast/rlncast/pkg/gf"

// A column holds the values of a polynomial over GF(256) of a degree below the layout's
// Size. Generation i of the stripe is its value at the point i, and row r its value at
// Size + r. Any Size of the values give all the others, by Lagrange's formula.

// Point is an element of GF(256) that stands for one generation of a stripe.
type Point = byte

// RowPoint returns the point of a stripe's row.
func (l Layout) RowPoint(number int) Point { return Point(l.Size + number) }

// order is the number of elements of GF(256) that are not zero, and so the modulus of logarithms.
const order = 255

// power and logarithm have the base 2, which generates the field. The logarithm of zero is left at 0.
var power, logarithm = logTables()

func logTables() (power [order]byte, logarithm [Points]int) {
	x := byte(1)
	for i := range power {
		power[i] = x
		logarithm[x] = i
		x = gf.GF256.Mul(2, x)
	}
	return power, logarithm
}

// Interpolation gives any value of a column from those at some known points.
type Interpolation struct {
	known   []Point
	weights []int // Each is the logarithm of the product of a known point's distances to the others.
}

// Reset turns to other known points, which are distinct, and as many as the layout's Size.
func (in *Interpolation) Reset(known []Point) {
	in.known = append(in.known[:0], known...)
	in.weights = in.weights[:0]
	for _, x := range known {
		in.weights = append(in.weights, in.logDistances(x))
	}
}

// logDistances returns the logarithm of the product of x's distances to the known points, other than itself.
func (in *Interpolation) logDistances(x Point) int {
	sum := 0
	for _, other := range in.known {
		sum += logarithm[x^other]
	}
	return sum % order
}

// Coefficients sets row[x], for each known point x, to the factor with which its
// value counts towards that at the target. The target is not a known point.
func (in *Interpolation) Coefficients(target Point, row []byte) {
	whole := in.logDistances(target) + 2*order // The addition keeps the differences from being negative.
	for i, x := range in.known {
		row[x] = power[(whole-logarithm[target^x]-in.weights[i])%order]
	}
}
