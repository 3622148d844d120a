// Package parity is the outer code of a one-way transfer, which docs/parity.md specifies.
//
// Generations are grouped into stripes, and each stripe gets some parity generations,
// its rows. One packet from each of a stripe's generations makes up a column, and
// each column is a word of a Reed-Solomon code. So a column can lose as many packets
// as its stripe has rows.
package parity

import (
	"math"

	"github.com/rlncast/rlncast/pkg/units"
)

const (
	// Points is the length of the code: the most generations of data and parity that a stripe has together.
	Points = 256

	// rowMemory bounds the parity of the one stripe that a sender works on.
	rowMemory = 48 << 20
	// roundingSlack keeps a product that is a whole number from being rounded up to the next.
	roundingSlack = 1e-9
)

// Layout says which generations make up each stripe. The zero value means no parity.
type Layout struct {
	// Size is the most generations of data in a stripe. One with fewer counts the rest as zeros.
	Size int
	// Rows is the most parity generations of a stripe.
	Rows int
	// Stripes is the number of stripes that the generations are dealt to in turn.
	// It is 0 if each stripe is a window of consecutive generations.
	Stripes uint32

	// These two matter only if the generations are dealt.

	// Generations is how many generations of data there are.
	Generations uint32
	// Interleave is how many generations are sent at once.
	Interleave int
}

// Deal returns the layout that gives some generations, of that many bytes each, at
// least a share of parity. It makes the stripes as few as it can, since each has to
// be ready for the worst by itself. The share is above 0 and at most 1.
func Deal(generations uint32, share units.Share, generationBytes, interleave int) Layout {
	stripes := divideUp(generations, uint32(largestStripe(share, generationBytes)))
	return Layout{
		Size:        int(divideUp(generations, stripes)),
		Rows:        rowsFor(share, float64(generations)/float64(stripes)),
		Stripes:     stripes,
		Generations: generations,
		Interleave:  interleave,
	}
}

// Windows is like Deal for a payload that is read only once, and whose number of generations is not known.
func Windows(share units.Share, generationBytes, interleave int) Layout {
	size := largestStripe(share, generationBytes)
	if size > interleave {
		size -= size % interleave // A window ends with a whole block.
	}
	return Layout{Size: size, Rows: rowsFor(share, float64(size))}
}

// largestStripe returns the most generations of data whose rows fit both the code and the memory.
func largestStripe(share units.Share, generationBytes int) int {
	mostRows := max(rowMemory/generationBytes, 1)
	size := Points - 1
	for ; size > 1; size-- {
		if rows := rowsFor(share, float64(size)); size+rows <= Points && rows <= mostRows {
			break
		}
	}
	return size
}

func rowsFor(share units.Share, members float64) int {
	return max(int(math.Ceil(float64(share)*members-roundingSlack)), 1)
}

func divideUp(a, b uint32) uint32 { return uint32((uint64(a) + uint64(b) - 1) / uint64(b)) }

// On reports whether there is any parity.
func (l Layout) On() bool { return l.Rows > 0 }

// Dealt reports whether the generations are dealt to the stripes in turn.
func (l Layout) Dealt() bool { return l.Stripes > 0 }

// Valid reports whether a layout that a sender has announced is possible.
func (l Layout) Valid() bool {
	if l.Size < 1 || l.Rows < 1 || l.Size+l.Rows > Points {
		return false
	}
	if !l.Dealt() {
		return true
	}
	return l.Interleave > 0 && l.Stripes <= l.Generations && divideUp(l.Generations, l.Stripes) == uint32(l.Size)
}

// Share returns how much parity there is for each generation of data.
func (l Layout) Share() units.Share {
	switch {
	case !l.On():
		return 0
	case l.Dealt():
		return units.Share(float64(l.Count()) / float64(l.Generations))
	}
	return units.Share(float64(l.Rows) / float64(l.Size))
}

// RowsFor returns how many rows a window gets that has been cut short after some generations.
func (l Layout) RowsFor(generations uint32) int {
	return rowsFor(l.Share(), float64(min(generations, uint32(l.Size))))
}

// Stripe is some generations that share their parity.
type Stripe struct {
	// First is the number of the first generation. No other stripe of a transfer has it.
	First uint32
	// Members is the number of generations of data.
	Members int
}

// Row is one parity generation.
type Row struct {
	Stripe
	Number int // It counts from 0 within the stripe.
}

// rowShift puts a row's number into the top byte of a generation's.
const rowShift = 24

// Generation returns the number from which the coefficients of the row's coded packets are derived.
func (r Row) Generation() uint32 { return r.First ^ uint32(r.Number+1)<<rowShift }

// Member returns the number of a stripe's generation i, counted from 0.
func (l Layout) Member(s Stripe, i int) uint32 { return s.First + uint32(i)*max(l.Stripes, 1) }

// Contains reports whether generation g belongs to a stripe.
func (l Layout) Contains(s Stripe, g uint32) bool {
	step := max(l.Stripes, 1)
	return g >= s.First && (g-s.First)%step == 0 && (g-s.First)/step < uint32(s.Members)
}

// Has reports whether the layout can have a row.
func (l Layout) Has(r Row) bool {
	if r.Number >= l.Rows || r.Members < 1 || r.Members > l.Size {
		return false
	}
	if l.Dealt() {
		return r.First < l.Stripes && r.Stripe == l.StripeOf(r.First)
	}
	return r.First <= math.MaxUint32-uint32(r.Members)
}

// The methods below are only for generations that are dealt.

// StripeOf returns the stripe of generation g.
func (l Layout) StripeOf(g uint32) Stripe {
	first := g % l.Stripes
	return Stripe{First: first, Members: int(divideUp(l.Generations-first, l.Stripes))}
}

// Count returns the number of parity generations.
func (l Layout) Count() uint32 { return l.Stripes * uint32(l.Rows) }

// RowAt returns parity generation n, in the order of sending. The dealing goes on
// where that of the data ended, so an outage across that border is spread evenly too.
func (l Layout) RowAt(n uint32) Row {
	return Row{Stripe: l.StripeOf(l.Generations + n), Number: int(n / l.Stripes)}
}

// Position is the inverse of RowAt.
func (l Layout) Position(r Row) uint32 {
	turn := (r.First + l.Stripes - l.Generations%l.Stripes) % l.Stripes
	return uint32(r.Number)*l.Stripes + turn
}
