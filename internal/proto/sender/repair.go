package sender

import (
	"math"
	"slices"

	"github.com/rlncast/rlncast/pkg/codec"
	"github.com/rlncast/rlncast/pkg/wire"
)

const (
	// maxRequests bounds the repairs that wait their turn. Receivers ask again.
	maxRequests = 8192
	// repairMargin is how many standard deviations of the lost packets are added
	// to a repair that is being waited for. It trades a few packets for round trips.
	repairMargin = 0.5
)

// repairRequest is the worst need that receivers have reported of one generation.
type repairRequest struct {
	deficit int
	loss    float64
	whole   bool // No receiver that asked has any packet of the generation.
	// relayed says that a relay has asked, which can pass on nothing beyond the generation until it has it.
	relayed bool
}

// packets returns how many packets meet the request, on average.
func (r repairRequest) packets() float64 { return float64(r.deficit) / (1 - r.loss) }

func (r repairRequest) packetsWithMargin() float64 {
	return r.packets() + repairMargin*math.Sqrt(r.packets()*r.loss)
}

// merge returns a request that meets both r and an older one.
func (r repairRequest) merge(old repairRequest) repairRequest {
	worse := r
	if r.packets() < old.packets() {
		worse = old
	}
	worse.whole = r.whole && old.whole
	worse.relayed = r.relayed || old.relayed
	return worse
}

// repairPlanner turns receivers' needs into blocks. Urgent needs are queued as
// they are reported. The others are a receiver's backlog, and are read from its
// latest report when there is nothing else to send.
type repairPlanner struct {
	schedule   *schedule
	params     codec.Params
	interleave int

	topUps topUps

	requests map[uint32]repairRequest
	// queue has the requests' generations, in the order that they were first asked
	// for. It may also have generations that were repaired as a backlog since.
	queue      []uint32
	lastServed int // The backlog of the active receiver with this index was looked at last.
}

func newRepairPlanner(cfg Config, schedule *schedule) repairPlanner {
	return repairPlanner{
		schedule:   schedule,
		params:     cfg.Params,
		interleave: cfg.Interleave,
		topUps:     topUps{schedule: schedule, interleave: cfg.Interleave},
		requests:   map[uint32]repairRequest{},
	}
}

// forgetRequests is called when the generations are numbered anew.
func (r *repairPlanner) forgetRequests() {
	clear(r.requests)
	r.queue = r.queue[:0]
	r.topUps.unconfirmed = nil
}

func (r *repairPlanner) requestFor(p *peer, need wire.Need) repairRequest {
	request := repairRequest{deficit: int(need.Deficit), loss: p.plannedLoss(), relayed: p.relayed.Serial() > 0}
	if lacksAll(need) {
		request.deficit = r.params.K
		request.whole = true
	}
	return request
}

// repairable returns the generations of a need that can be sent again, and that p can store.
func (r *repairPlanner) repairable(p *peer, need wire.Need) (from, to uint32) {
	from = max(need.From, r.schedule.floor)
	to = min(need.From+need.Count, r.schedule.frontier, p.status.Limit)
	return from, to
}

// upToDate reports whether p's report allows for all that has been sent of g.
func (r *repairPlanner) upToDate(p *peer, g uint32) bool {
	return r.schedule.generations.sentWithin(g, p.status.Through)
}

// queueUrgent takes from p's latest report the needs that should not wait for the end of the pass.
func (r *repairPlanner) queueUrgent(p *peer) {
	frontier := r.schedule.frontier
	for _, need := range p.status.Needs {
		from, to := r.repairable(p, need)
		age := frontier - min(from, frontier)
		to = min(to, r.schedule.content.urgentBelow(p, need, age))

		for g := from; g < to && len(r.queue) < maxRequests; g++ {
			if r.upToDate(p, g) {
				r.enqueue(g, r.requestFor(p, need))
			}
		}
	}
}

func (r *repairPlanner) enqueue(g uint32, request repairRequest) {
	if old, queued := r.requests[g]; queued {
		r.requests[g] = request.merge(old)
		return
	}
	r.requests[g] = request
	r.queue = append(r.queue, g)
}

// planUrgent appends queued repairs to an empty block. It passes over those
// that the source has to fetch, but over no more than would make a block.
func (r *repairPlanner) planUrgent(block []segment) []segment {
	passedOver := 0
	for passedOver < min(len(r.queue), r.interleave) && len(block) < r.interleave {
		g := r.queue[passedOver]
		if request, wanted := r.requests[g]; wanted && g >= r.schedule.floor {
			seg, ready := r.repair(g, request)
			if !ready {
				passedOver++
				continue
			}
			block = append(block, seg)
		}
		delete(r.requests, g)
		r.queue = slices.Delete(r.queue, passedOver, passedOver+1)
	}
	return block
}

// planBacklog appends the oldest needs of one receiver to an empty block. It
// serves receivers in rotation. Laggards have to wait for as long as a faster
// receiver lacks data and can take it. The rate is that one's, so they would lose most.
func (r *repairPlanner) planBacklog(block []segment, active []*peer, flight inFlight) []segment {
	laggardsWait := slices.ContainsFunc(active, func(p *peer) bool {
		return !p.path.Laggard && !p.blocked() && r.schedule.owes(p)
	})
	for range active {
		r.lastServed = (r.lastServed + 1) % len(active)
		p := active[r.lastServed]
		if p.path.Laggard && laggardsWait || !p.hasRoom(flight) {
			continue
		}
		block = r.appendBacklog(block, p)
		if len(block) > 0 {
			break
		}
	}
	return block
}

// appendBacklog repairs p's needs in order, until the block is full or the source has to fetch one.
func (r *repairPlanner) appendBacklog(block []segment, p *peer) []segment {
	for _, need := range p.status.Needs {
		from, to := r.repairable(p, need)
		for g := max(from, p.backlogFrom); g < to; g++ {
			if len(block) == r.interleave {
				return block
			}
			if r.upToDate(p, g) {
				seg, ready := r.repair(g, r.requestFor(p, need))
				if !ready {
					return block
				}
				block = append(block, seg)
			}
			p.backlogFrom = g + 1
		}
	}
	return block
}

// repair returns a segment that meets a request, in place of any queued one
// for g. It reports false if the source has to fetch g first.
func (r *repairPlanner) repair(g uint32, request repairRequest) (segment, bool) {
	seg, ready := r.schedule.borrow(g)
	if !ready {
		return segment{}, false
	}
	delete(r.requests, g)
	request.deficit = min(request.deficit, seg.k)

	generations := &r.schedule.generations
	switch {
	case request.whole && r.params.Code != codec.NonSystematic:
		// To those who have nothing, source packets are as good as coded
		// ones, and cost nothing to decode.
		generations.assignSource(&seg)
	case request.relayed:
		// Each further round would delay every hop behind the relay by a block, for good.
		generations.assignCoded(&seg, nearlyCertain(request.deficit, request.loss))
	case r.schedule.hasNewData() && !r.schedule.content.waitsForSlowest():
		// Asking again costs nothing while there is new data to send.
		generations.assignCoded(&seg, int(request.packets()))
	default:
		generations.assignCoded(&seg, int(math.Round(request.packetsWithMargin())))
	}
	r.topUps.note(seg, request.deficit)
	return seg, true
}
