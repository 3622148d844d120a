// Package oneway plans both codes of a one-way transfer, and says what they survive:
// omega within each generation, and parity across them. The sender and the lab both
// use it, so they always agree. docs/parity.md gives the reasoning.
package oneway

import (
	"cmp"
	"fmt"
	"math"

	"github.com/rlncast/rlncast/internal/model/parity"
	"github.com/rlncast/rlncast/internal/model/plan"
	"github.com/rlncast/rlncast/internal/sys/defaults"
	"github.com/rlncast/rlncast/pkg/codec"
	"github.com/rlncast/rlncast/pkg/deadline"
	"github.com/rlncast/rlncast/pkg/gf"
	"github.com/rlncast/rlncast/pkg/units"
)

// rareOutage is the most outage of a generation that parity is left to mend. Each
// tenfold step down costs only about 1% more packets. At this level nearly all parity
// is free for outages of the link, and a receiver that cannot use parity seldom needs it.
const rareOutage = 1e-4

// Reading is how the sender can go through its payload.
type Reading uint8

// The ways to read a payload.
const (
	// AnyOrder is for a payload whose generations can be dealt to stripes.
	AnyOrder Reading = iota
	// InOrder is for one that is read from start to end, so that its stripes are windows.
	InOrder
	// Packed is InOrder for a payload whose number of generations has only an upper bound.
	Packed
	// Live is Packed for a stream, whose generations go out one by one when its input is slow.
	Live
)

// Request is a transfer that is to be planned.
type Request struct {
	// Params has a K that is no more than the payload's packets.
	Params      codec.Params
	Interleave  int
	Generations uint64 // It is at least 1.
	Reading     Reading

	// Receivers has each receiver's loss.
	Receivers plan.Group
	// Target is the accepted chance that any of them misses any of the payload.
	Target float64

	Omega  *int         // Nil chooses it.
	Parity *units.Share // Nil is none if Omega is given, and otherwise the default.
	// Carousel says that the payload is repeated until the sender is stopped.
	Carousel bool
}

// Plan is what a one-way transfer sends beyond its payload, and what one pass of it survives.
type Plan struct {
	Omega  int
	Parity parity.Layout
	// Share gives this layout again if it is asked for together with Omega.
	Share units.Share
	// Repeats says that each pass of a carousel is to have the same packets.
	Repeats bool
	// BareRows is how many of each stripe's last rows are sent without omega. A receiver that gets
	// so far loses too much for omega to complete them, and uses their source packets column by column.
	BareRows int
	// Announcements is the number at each end of the transfer.
	Announcements int

	// Failure bounds the chance that a receiver misses any of the payload at its loss.
	Failure float64
	// CleanOutage is the longest outage that is outlasted at any moment, if nothing else is lost.
	CleanOutage Packets
	// LossyOutage is the same on top of the receivers' loss, with no more than the target's chance of failure.
	LossyOutage Packets
}

// guarded returns the layout without the bare rows.
func (p *Plan) guarded() parity.Layout {
	layout := p.Parity
	layout.Rows -= p.BareRows
	return layout
}

// Packets is a length of time, in packets that are sent one after another.
type Packets uint64

// Make returns the plan for a request. If omega cannot meet the target, the error wraps [deadline.ErrOutOfReach].
func Make(r Request) (Plan, error) {
	share := r.share()
	p := Plan{Parity: r.layout(share)}
	if p.Parity.On() {
		p.Share = share
	}
	// With a parity generation for each of data, a pass by itself gives a lossy receiver enough source packets.
	p.Repeats = r.Carousel && p.Parity.Dealt() && p.Parity.Share() >= 1 && r.Params.Code != codec.NonSystematic
	if p.Repeats && r.Omega == nil {
		p.BareRows = p.Parity.Rows - int(math.Ceil(float64(defaults.Parity)*float64(p.Parity.Size)))
	}

	var err error
	if r.Omega != nil {
		p.Omega = *r.Omega
	} else if p.Omega, err = r.chooseOmega(p.guarded()); err != nil {
		return Plan{}, err
	}
	p.Announcements, err = r.chooseAnnouncements()
	if err != nil && r.Omega == nil { // A pinned omega may be for an experiment in which nothing arrives.
		return Plan{}, err
	}
	if !p.Parity.On() && r.Parity != nil {
		p.Omega += r.extraPackets(share, p.Omega)
	}
	return p, r.evaluate(&p)
}

// share returns how much parity is wanted.
func (r *Request) share() units.Share {
	switch {
	case r.Parity != nil:
		return *r.Parity
	case r.Omega != nil:
		return 0
	case r.Carousel && r.Reading == AnyOrder && r.Params.Code != codec.NonSystematic:
		return defaults.CarouselParity
	}
	return defaults.Parity
}

// layout returns the stripes for a share of parity, or none where a larger omega does as well.
func (r *Request) layout(share units.Share) parity.Layout {
	// Spare packets serve all generations of a block at once. And a whole parity generation would be too much for very few.
	small := r.Generations <= uint64(r.Interleave) || float64(share)*float64(r.Generations) < 1
	mustBeParity := r.Parity != nil && (r.Omega != nil || r.Params.Distinct() > 0)
	if share == 0 || small && !mustBeParity {
		return parity.Layout{}
	}

	generationBytes := r.Params.K * r.Params.PacketSize
	if r.Reading == AnyOrder {
		return parity.Deal(uint32(r.Generations), share, generationBytes, r.Interleave)
	}
	return parity.Windows(share, generationBytes, r.Interleave)
}

// extraPackets returns how much omega grows by, for a share of parity that is spent within the generations.
func (r *Request) extraPackets(share units.Share, omega int) int {
	packets := r.Params.K + omega
	return min(int(math.Ceil(float64(share)*float64(packets))), deadline.MaxDeadline-packets)
}

// chooseOmega returns the least omega that meets the target together with some parity.
func (r *Request) chooseOmega(layout parity.Layout) (int, error) {
	omega := 0
	for _, o := range r.Receivers.Distinct() {
		needed, err := r.omegaFor(o, layout, r.Target/float64(len(r.Receivers)))
		if err != nil {
			return 0, err
		}
		omega = max(omega, needed)
	}
	return omega, nil
}

// announcement is the code of the announcements: any one will do, as any one packet does for a generation of one.
var announcement = codec.Params{Code: codec.Systematic, Field: gf.GF256, K: 1}

// chooseAnnouncements returns how many announcements each end of the transfer needs, or with an error, the usual number.
func (r *Request) chooseAnnouncements() (int, error) {
	count := defaults.Announcements
	for _, o := range r.Receivers.Distinct() {
		repeats, err := o.Omega(announcement, 1, announcementShare*r.Target/float64(len(r.Receivers)))
		if err != nil {
			return defaults.Announcements, err
		}
		count = max(count, 1+repeats)
	}
	return count, nil
}

// omegaFor returns the omega for one receiver.
func (r *Request) omegaFor(o *plan.Outlook, layout parity.Layout, target float64) (int, error) {
	if !mendsLoss(o, layout) {
		return r.omegaAlone(o, layout, target)
	}

	// The outage that the stripes can mend is found by halving, from the most that is left to them.
	outage := rareOutage
	for stripeFailure(layout, layout.Rows, outage) > target*(1-announcementShare) {
		outage /= 2
	}
	// A lax target may be met with no help from parity, and less omega.
	alone := target * bulkShare / float64(r.Generations)
	return o.Omega(r.Params, r.Interleave, max(outage, alone))
}

// omegaAlone returns the omega at which no generation of data or parity misses its deadline, but for the target's chance.
func (r *Request) omegaAlone(o *plan.Outlook, layout parity.Layout, target float64) (int, error) {
	omega := 0
	for _, c := range r.classes(layout) {
		needed, err := o.File(r.Params, c.depth, c.generations, target*c.share)
		if err != nil {
			return 0, err
		}
		omega = max(omega, needed)
	}
	return omega, nil
}

// ForOutage returns the plan with the least parity that outlasts an outage on top of the
// receivers' loss. It ignores the request's own Parity.
func ForOutage(r Request, outage Packets) (Plan, error) {
	// steps divides the range of shares, so that a share is short to type.
	const steps = 1000
	with := func(step int) (Plan, error) {
		r.Parity = new(units.Share(step) / steps)
		return Make(r)
	}

	best, err := with(steps)
	if err != nil {
		return Plan{}, err
	}
	if best.LossyOutage < outage {
		return best, fmt.Errorf("the outage is %w: even 100%% of parity does not outlast it", deadline.ErrOutOfReach)
	}
	for tooLittle, enough := -1, steps; enough-tooLittle > 1; {
		step := (tooLittle + enough) / 2
		if p, err := with(step); err == nil && p.LossyOutage >= outage {
			best = p
			enough = step
		} else {
			tooLittle = step
		}
	}
	return best, nil
}

// lastDepth returns how many of some generations are in the last block.
func lastDepth(generations uint64, interleave int) int {
	return cmp.Or(int(generations%uint64(interleave)), interleave)
}
