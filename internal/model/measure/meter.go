// Package measure turns what a receiver saw of each generation into measured
// figures, and sets them beside what the model predicts for the measured loss.
package measure

import (
	"slices"
	"time"

	"github.com/rlncast/rlncast/internal/model/fit"
	"github.com/rlncast/rlncast/internal/model/plan"
	"github.com/rlncast/rlncast/pkg/codec"
	"github.com/rlncast/rlncast/pkg/deadline"
)

// Observation is one full generation's first transmission at one receiver.
type Observation struct {
	// Deadline is the number of slots, N = K + omega. It may vary between generations.
	Deadline int
	// Received counts the distinct slots whose packet arrived, those after decoding too.
	Received int
	// Overflowed counts the slots that were lost in the receiver's socket, or to its own overload.
	Overflowed int
	// Delay counts the transmissions up to and including the one that completed the
	// generation. It is 0 for an outage.
	Delay int
	// First is the index of the first packet that arrived.
	First int
	// Last is the index of the packet that completed the generation, or in an outage
	// of the last one that arrived.
	Last int
	// Elapsed is the time between the arrivals of First and Last.
	Elapsed time.Duration
	// Slot is the time between two packets on the wire, at the rate that the sender announced.
	Slot time.Duration
	// Depth is how many packets the sender sent for each one of this generation. Zero means 1.
	Depth float64
}

// Totals are a Meter's running sums.
type Totals struct {
	// Generations counts the generations that were measured.
	Generations uint64
	// Slots counts their slots, except those that overflowed.
	Slots uint64
	// Lost counts the slots whose packet the channel lost.
	Lost uint64
	// Outages counts the generations that missed their deadline.
	Outages uint64
	// Transmissions is the sum of the delays, in which an outage counts as its deadline.
	Transmissions uint64
}

// Meter gathers a receiver's measurements, in memory that is bounded by the
// longest deadline. It is not safe for concurrent use.
type Meter struct {
	// Pace is to be told of packets and announcements, for the verdict on milliseconds.
	Pace Pace

	model      deadline.Model
	packetSize int
	totals     Totals
	// sample gives the measured figures their confidence intervals.
	sample deadline.Sample
	// runs records the pattern of the losses, to which a burst model may be fitted.
	runs fit.Runs
	// bins[w] describes transmission K + w, up to the longest deadline.
	bins []bin
	// overflowed counts the generations that had a slot overflow.
	overflowed uint64

	// The measured pace is that timedPackets packets, of any generation, took timedDuration.
	timedPackets  float64
	timedDuration time.Duration
}

// bin holds what is known of one number of transmissions.
type bin struct {
	// decoded counts the generations that had this delay.
	decoded uint64
	// due counts the generations that had this deadline.
	due uint64
	// slotSeconds sums the announced time between two of a generation's packets, over
	// the generations that had this deadline.
	slotSeconds float64
}

// NewMeter returns a meter for a transfer with valid parameters.
func NewMeter(p codec.Params, interleave int) *Meter {
	return &Meter{
		model:      plan.Model(p, interleave),
		packetSize: p.PacketSize,
		sample:     deadline.Sample{Interleave: interleave},
	}
}

// Add records a generation. One with an impossible deadline is ignored.
func (m *Meter) Add(o Observation) {
	k := m.model.K
	if o.Deadline < k || o.Deadline > deadline.MaxDeadline {
		return
	}

	omega := o.Deadline - k
	if missing := omega + 1 - len(m.bins); missing > 0 {
		m.bins = append(m.bins, make([]bin, missing)...)
	}
	m.bins[omega].due++
	m.bins[omega].slotSeconds += max(o.Slot, 0).Seconds() * max(o.Depth, 1)

	// A slot that did not arrive either overflowed or was lost by the channel. Counts
	// that are out of range are taken as the nearest possible ones.
	received := min(max(o.Received, 0), o.Deadline)
	absent := o.Deadline - received
	overflowed := min(max(o.Overflowed, 0), absent)
	g := deadline.Generation{
		Deadline: o.Deadline,
		Lost:     absent - overflowed,
		Unseen:   overflowed,
	}

	transmissions := o.Deadline
	if o.Delay > 0 && o.Delay <= o.Deadline {
		g.Delay = max(o.Delay, k)
		transmissions = g.Delay
		m.bins[g.Delay-k].decoded++
	} else {
		m.totals.Outages++
	}
	g.Time = m.duration(o, transmissions)
	m.sample.Add(g)

	if overflowed > 0 {
		m.overflowed++
	}
	m.totals.Generations++
	m.totals.Slots += uint64(o.Deadline - overflowed)
	m.totals.Lost += uint64(g.Lost)
	m.totals.Transmissions += uint64(transmissions)
}

// duration returns how long a generation's transmissions took. Only the slots
// between two arrivals can be timed. The others count at the pace measured so far.
func (m *Meter) duration(o Observation, transmissions int) time.Duration {
	span := o.Last - o.First
	elapsed := o.Elapsed
	if span <= 0 || span > transmissions || elapsed < 0 {
		span = 0
		elapsed = 0
	}

	depth := max(o.Depth, 1)
	m.timedDuration += elapsed
	m.timedPackets += depth * float64(span)
	if m.timedPackets == 0 {
		return 0
	}

	untimedPackets := depth * float64(transmissions-span)
	estimated := untimedPackets * float64(m.timedDuration) / m.timedPackets
	return elapsed + time.Duration(estimated)
}

// Run records the channel in wire order: n packets in a row, all lost or all delivered.
func (m *Meter) Run(lost bool, n int) { m.runs.Add(lost, n) }

// Totals returns the sums so far.
func (m *Meter) Totals() Totals { return m.totals }

// Clone returns an independent copy.
func (m *Meter) Clone() *Meter {
	c := *m
	c.runs = m.runs.Clone()
	c.bins = slices.Clone(m.bins)
	return &c
}
