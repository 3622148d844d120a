package oneway

import (
	"errors"

	"github.com/rlncast/rlncast/internal/model/plan"
	"github.com/rlncast/rlncast/pkg/codec"
	"github.com/rlncast/rlncast/pkg/deadline"
	"github.com/rlncast/rlncast/pkg/netem"
)

// This file bounds the outage of the link that a plan outlasts, wherever it falls.

// evaluate fills in what a plan survives.
func (r *Request) evaluate(p *Plan) error {
	risk, err := r.riskOf(p)
	if err != nil {
		return err
	}
	rows := p.guarded().Rows
	p.Failure = risk(rows)

	clean, err := plan.AssessGroup([]netem.Loss{{}}, plan.DefaultConfidence)
	if err != nil {
		return err
	}
	turns, err := r.spareTurns(p, clean)
	if err != nil {
		return err
	}
	if turns >= 0 || r.Params.Code != codec.NonSystematic { // A systematic code needs no luck where nothing is lost.
		p.CleanOutage = max(r.byGenerations(p, rows, turns), r.byColumns(p))
	}

	if p.Failure > r.Target {
		return nil
	}
	spare := 0
	for risk(spare) > r.Target {
		spare++
	}
	if turns, err = r.spareTurns(p, r.Receivers); err != nil {
		return err
	}
	p.LossyOutage = r.byGenerations(p, rows-spare, turns)
	return nil
}

// spareTurns returns how many of each generation's packets are beyond what the receivers'
// loss needs. It is negative if there are none, or if that cannot be told.
func (r *Request) spareTurns(p *Plan, receivers plan.Group) (int, error) {
	if !receivers.Independent() {
		return -1, nil
	}
	// An outage may take the source packets and leave the coded ones.
	params := r.Params
	if params.Code == codec.Systematic {
		params.Code = codec.NonSystematic
	}
	generations := r.classes(p.Parity)[0].generations
	needed, err := receivers.File(params, r.Interleave, generations, r.Target)
	if errors.Is(err, deadline.ErrOutOfReach) {
		return -1, nil
	}
	return p.Omega - needed, err
}

// byGenerations returns the longest outage that takes no more than so many rows' worth of
// generations from any stripe. A generation is taken only if it loses more than some turns.
func (r *Request) byGenerations(p *Plan, rows, turns int) Packets {
	turns = max(turns, 0)
	depth := r.Interleave
	for _, c := range r.classes(p.Parity) {
		depth = min(depth, c.depth)
	}
	withinBlock := turns * max(depth-1, 1) // A short last generation leaves its block early.

	// To take one more generation than these, an outage has to cover all but the two blocks at its
	// ends, and more than the spare turns of those. The last generation of data may be short.
	affordable := rows * int(max(p.Parity.Stripes, 1))
	covered := affordable - 2*r.Interleave
	if covered < 0 {
		return Packets(withinBlock)
	}
	return Packets(covered*(r.Params.K+p.Omega) + 2*r.Interleave*turns)
}

// byColumns returns the longest outage that takes no more packets from any column than
// there are rows. It counts only where the other packets of those generations arrive.
func (r *Request) byColumns(p *Plan) Packets {
	layout := p.Parity
	if !layout.On() || r.Params.Code == codec.NonSystematic {
		return 0
	}
	if !layout.Dealt() {
		// A column loses a whole block's packets in one turn.
		return Packets(max(layout.Rows-r.Interleave, 0) * (r.Params.K + p.Omega))
	}

	// The shifts spread a block's packets of one column evenly over its first K turns. The packets
	// that a column loses lie a stripe apart, except where the outage enters and leaves
	// a block, and where the shifts wrap around in those two blocks.
	const irregularGaps = 4
	generations := (layout.Rows-irregularGaps)*int(layout.Stripes) + 2
	return Packets(max(generations, 0) * (r.Params.K / r.Interleave * r.Interleave))
}
