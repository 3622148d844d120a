// Package fit tells whether losses are independent, and fits a
// Gilbert-Elliott channel to those that are not. It works in bounded memory, as a
// receiver must. A whole trace is fitted by pkg/fit.
package fit

import (
	"math"
	"slices"
)

// The fit works on a sample of the record, which bounds its memory and its time.
// The sample is made of blocks of consecutive cycles, spread evenly over the record.
const (
	blockCycles = 128
	maxCycles   = 32 * blockCycles
)

// criticalG is the value of the G statistic that independent losses exceed about
// once in 100,000 records. The statistic follows χ² with one degree of freedom.
const criticalG = 19.5

// cycle is a run of delivered packets and the run of lost ones after it.
type cycle struct {
	delivered uint64
	lost      uint64
}

// Runs is a record of a channel, in bounded memory. The zero value is empty.
type Runs struct {
	// delivered and lost count all the packets.
	delivered uint64
	lost      uint64
	// open is the cycle in progress, and cycles counts those that are finished.
	open   cycle
	cycles uint64
	// sample holds one block of finished cycles in every 2^thinned.
	sample  []cycle
	thinned uint
}

// Add records n packets in a row that were all lost, or all delivered.
func (r *Runs) Add(lost bool, n int) {
	if n <= 0 {
		return
	}
	if lost {
		r.lost += uint64(n)
		r.open.lost += uint64(n)
		return
	}

	if r.open.lost > 0 {
		r.finishCycle()
	}
	r.delivered += uint64(n)
	r.open.delivered += uint64(n)
}

// finishCycle ends the open cycle, and adds it to the sample if its block is one that is kept.
func (r *Runs) finishCycle() {
	block := r.cycles / blockCycles
	if block%(1<<r.thinned) == 0 {
		r.sample = append(r.sample, r.open)
	}
	if len(r.sample) == maxCycles {
		r.thin()
	}

	r.cycles++
	r.open = cycle{}
}

// thin halves a full sample, by dropping every second block.
func (r *Runs) thin() {
	for to := 0; to < maxCycles/2; to += blockCycles {
		from := 2 * to
		copy(r.sample[to:to+blockCycles], r.sample[from:])
	}
	r.sample = r.sample[:maxCycles/2]
	r.thinned++
}

// Clone returns an independent copy.
func (r *Runs) Clone() Runs {
	c := *r
	c.sample = slices.Clone(r.sample)
	return c
}

// bursts returns the number of runs of lost packets.
func (r *Runs) bursts() float64 {
	if r.open.lost > 0 {
		return float64(r.cycles + 1)
	}
	return float64(r.cycles)
}

// changes estimates how often a delivery was followed by a loss, and also how often
// a loss was followed by a delivery. The two counts differ by at most one.
func (r *Runs) changes() float64 { return min(r.bursts(), float64(r.delivered)) }

// mean returns the share of packets that were lost, or 0 for an empty record.
func (r *Runs) mean() float64 { return float64(r.lost) / float64(max(r.lost+r.delivered, 1)) }

// MeanBurst returns the mean length of a run of lost packets, or 0 if none was lost.
func (r *Runs) MeanBurst() float64 { return float64(r.lost) / max(r.bursts(), 1) }

// Sampled returns roughly the share of the record that Fit looks at in detail.
func (r *Runs) Sampled() float64 { return math.Ldexp(1, -int(r.thinned)) }

// Independent reports whether the record is consistent with independent loss.
//
// It applies the G-test to pairs of neighbouring packets. For each kind of pair it
// compares the number seen with the number that independent loss would give:
//
//	G = 2 Σ seen × ln(seen / expected)
func (r *Runs) Independent() bool {
	lost := float64(r.lost)
	delivered := float64(r.delivered)
	changes := r.changes()
	all := lost + delivered

	kinds := [...]struct{ seen, expected float64 }{
		{seen: lost - changes, expected: lost * lost / all},                // Both are lost.
		{seen: 2 * changes, expected: 2 * lost * delivered / all},          // One of the two is lost.
		{seen: delivered - changes, expected: delivered * delivered / all}, // Neither is lost.
	}
	var g float64
	for _, pairs := range kinds {
		if pairs.seen > 0 {
			g += 2 * pairs.seen * math.Log(pairs.seen/pairs.expected)
		}
	}
	return g < criticalG
}
