package oneway

import (
	"math"

	"gonum.org/v1/gonum/mathext"

	"github.com/rlncast/rlncast/internal/model/parity"
	"github.com/rlncast/rlncast/internal/model/plan"
)

// The accepted chance of failure is divided among the ways to fail.
const (
	// bulkShare is for a generation of a block that is interleaved in full.
	bulkShare = 0.5
	// announcementShare is for losing every announcement at one end of the transfer.
	announcementShare = 0.01
	// shallowShare is for a generation of the last block of data or of parity, which may be shallower.
	shallowShare = 1 - bulkShare - announcementShare
)

// class is some generations that are interleaved equally deeply. Bursts hurt a shallow block more.
type class struct {
	generations uint64
	depth       int
	share       float64 // They may take this much of the target.
}

// classes covers every generation of data and of parity. The first class counts them all, at the full depth.
func (r *Request) classes(layout parity.Layout) []class {
	rows := uint64(math.Ceil(float64(layout.Share()) * float64(r.Generations)))
	all := class{generations: r.Generations + rows, depth: r.Interleave, share: bulkShare}
	depth := lastDepth(r.Generations, r.Interleave)
	switch r.Reading {
	case Live:
		all.depth = 1
		return []class{all}
	case Packed:
		depth = 1 // It is not known until the payload has been packed.
	}

	lastOfData := class{generations: uint64(depth), depth: depth, share: shallowShare}
	if !layout.On() {
		return []class{all, lastOfData}
	}
	lastOfData.share /= 2
	lastOfParity := class{generations: rows, depth: 1, share: lastOfData.share} // Each window has a last block.
	if layout.Dealt() {
		lastOfParity.depth = lastDepth(uint64(layout.Count()), r.Interleave)
		lastOfParity.generations = uint64(lastOfParity.depth)
	}
	return []class{all, lastOfData, lastOfParity}
}

// mendsLoss reports whether a plan counts on parity for the receiver's ordinary loss. Under
// bursts, the generations of a stripe may fail together. And a window may be cut short, with a single row.
func mendsLoss(o *plan.Outlook, layout parity.Layout) bool { return layout.Dealt() && o.Independent() }

// stripeFailure returns the chance that any stripe has more than spare generations in
// outage, if each is so independently. It does not count the packets that those have.
func stripeFailure(layout parity.Layout, spare int, outage float64) float64 {
	members := layout.Size + layout.Rows
	// This is the tail of the binomial distribution, in a form that stays accurate where it is tiny.
	one := mathext.RegIncBeta(float64(spare+1), float64(members-spare), outage)
	return plan.Failure(one, uint64(layout.Stripes), true)
}

// risk bounds the chance of failure, given how many rows of each stripe are spare for the ordinary loss.
type risk func(spare int) float64

// riskOf returns the risk that any receiver misses any of the payload.
func (r *Request) riskOf(p *Plan) (risk, error) {
	risks := map[*plan.Outlook]risk{}
	for _, o := range r.Receivers.Distinct() {
		ofData, err := r.riskFor(o, p)
		if err != nil {
			return nil, err
		}
		unannounced, err := o.Outage(announcement, 1, p.Announcements-1)
		if err != nil {
			return nil, err
		}
		risks[o] = func(spare int) float64 { return ofData(spare) + unannounced }
	}
	return func(spare int) float64 {
		sum := 0.0
		for _, o := range r.Receivers {
			sum += risks[o](spare)
		}
		return min(sum, 1)
	}, nil
}

// riskFor returns the risk that one receiver misses any of the data.
func (r *Request) riskFor(o *plan.Outlook, p *Plan) (risk, error) {
	if mendsLoss(o, p.guarded()) {
		outage, err := o.Outage(r.Params, r.Interleave, p.Omega)
		return func(spare int) float64 { return stripeFailure(p.guarded(), spare, outage) }, err
	}

	classes := r.classes(p.guarded())
	anyOutage := 0.0
	for i, c := range classes {
		if i > 0 && (o.Independent() || c.depth == classes[0].depth) {
			continue // The first class has counted these at their own outage.
		}
		outage, err := o.Outage(r.Params, c.depth, p.Omega)
		if err != nil {
			return nil, err
		}
		anyOutage += plan.Failure(outage, c.generations, o.Independent())
	}
	return func(int) float64 { return anyOutage }, nil
}
