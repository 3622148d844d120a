package sender

import (
	"log/slog"
	"net/netip"
	"time"

	"github.com/rlncast/rlncast/internal/proto/congestion"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/proto/roll"
	"github.com/rlncast/rlncast/pkg/wire"
)

const (
	// maxNeeds is how many of a report's needs are kept. It bounds a peer's memory.
	maxNeeds = 128
	// maxPlannedLoss bounds the loss that overhead and repairs allow for, so that
	// one bad path cannot make the sender send more than four times what is needed.
	maxPlannedLoss = 0.75
	// backlogDivisor makes a destination keep up while its backlog takes at most a quarter of its room.
	backlogDivisor = 4
)

// peer is one run of a receiver.
type peer struct {
	identity
	name        string
	address     netip.Addr
	direct      bool         // It is sent unicast.
	size        *payloadSize // This is the payload as its route counts it.
	relayed     roll.Table   // It is empty unless the peer is a relay.
	joinedAfter uint64       // This many data packets had been sent when it joined.
	assumedLoss float64      // It stands for the path's loss until that has been measured.

	status      wire.Status // This is its latest report, without the delays.
	heardAt     time.Time
	interval    time.Duration // It was asked to report this often, as of heardAt.
	overrunning bool          // Its latest report tells of more packets that found no memory.
	mostRoom    uint32        // This is the most room that it has reported.
	path        congestion.Path

	// The peerWatchdog sets these.
	overdue     bool      // It has missed several reports, and nobody waits for it.
	silent      bool      // It has missed them for the whole timeout.
	progressAt  time.Time // It last got on, or had a reason not to, then.
	reachableAt time.Time // There was last no sign that data cannot reach it then.
	dismissed   string    // This is why the sender gave up on it, if it did.

	// These tie together the runs of one machine.
	successor   *peer // It is a later run on the same machine.
	earlierCopy *peer // It is an earlier run on the same machine that verified its copy.
	turnedAway  bool  // It wants only new transfers, and its host has had this one.

	backlogFrom uint32 // Its needs below this generation were looked at since its last report.
	nextDelay   uint32 // This is the first generation whose delay it has not told.
	missedRound bool   // The latest round began without its wants.
	owedReceipt bool
	toldPilot   bool // Its last receipt said that it is a pilot.
}

// ended reports whether a receiver in that state has verified its copy or failed.
func ended(state wire.State) bool { return state >= wire.Verified }

// lacksAll reports whether the receiver has no packet of the generations in a need.
func lacksAll(need wire.Need) bool { return need.Deficit == 0 }

// closed reports whether p has said its last word, or will not be listened to.
func (p *peer) closed() bool {
	toldAll := ended(p.status.State) && !p.status.MoreDelays
	return toldAll || p.dismissed != "" || p.turnedAway
}

// behind reports whether p cannot keep up with the group.
func (p *peer) behind() bool { return p.path.Laggard || p.overrunning || p.status.Room == 0 }

// blocked reports whether p's destination keeps it from taking any of what it lacks.
func (p *peer) blocked() bool { return p.status.Room == 0 || p.nextNeed(0) >= p.status.Limit }

// plannedLoss returns the loss to allow for in what is sent to p.
func (p *peer) plannedLoss() float64 {
	loss := p.assumedLoss
	if p.path.Measured() {
		loss = p.path.Loss()
	}
	return min(loss, maxPlannedLoss)
}

// nextNeed returns the first generation from g on that p has not said that it has.
func (p *peer) nextNeed(g uint32) uint32 {
	for _, need := range p.status.Needs {
		if need.From+need.Count > g {
			return max(need.From, g)
		}
	}
	return max(p.status.Horizon, g)
}

// inFlight tells how many generations are on their way to a receiver.
type inFlight struct {
	sent          uint64 // This many data packets have been sent.
	perGeneration int    // A generation takes this many of them.
}

// hasRoom reports whether p has memory for more than is on its way already.
// Only a pilot's reports are fresh enough to allow for that.
func (p *peer) hasRoom(flight inFlight) bool {
	if !p.path.Pilot {
		return p.status.Room > 0
	}
	packets := flight.sent - p.status.Through
	if p.destinationKeepsUp() {
		// On a long path, it will have stored much of that by the time that more arrives.
		packets -= min(packets, uint64(p.path.PacketsInFlight()))
	}
	return uint64(p.status.Room) > packets/uint64(flight.perGeneration)
}

// destinationKeepsUp reports whether little of p's data is waiting to be stored.
func (p *peer) destinationKeepsUp() bool {
	return p.status.Room > 0 && p.status.Room >= p.mostRoom-p.mostRoom/backlogDivisor
}

// changedBy reports whether a new report of p may change what the sender can do.
func (p *peer) changedBy(status *wire.Status) bool {
	newlyHeard := p.heardAt.IsZero() || p.overdue
	return newlyHeard || ended(status.State) || status.State != p.status.State || status.Limit != p.status.Limit
}

// acceptDelays reports whether a report has delays that p has not told before.
// If so, they count as told from now on.
func (p *peer) acceptDelays(status *wire.Status) bool {
	end := status.DelaysFrom + uint32(len(status.Delays))
	if end <= p.nextDelay {
		return false
	}
	p.nextDelay = end
	return true
}

// update takes in a new report, and the interval at which the next ones are expected.
func (p *peer) update(now time.Time, status *wire.Status, interval time.Duration) {
	if p.overdue {
		p.path.Interrupt()
	}
	if status.Work > p.status.Work || status.State > p.status.State {
		p.progressAt = now
	}
	p.heardAt = now
	p.interval = interval
	p.overdue = false
	p.silent = false
	p.overrunning = status.Overrun > p.status.Overrun
	p.mostRoom = max(p.mostRoom, status.Room)
	p.backlogFrom = 0
	p.keep(status)
}

// keep copies a report, whose slices belong to the caller.
func (p *peer) keep(status *wire.Status) {
	needs := p.status.Needs[:0]
	wants := p.status.Wants[:0]
	wants = append(wants, status.Wants[:min(len(status.Wants), payload.MaxWants)]...)
	p.status = *status
	p.status.Delays = nil
	p.status.Unproven = nil
	p.status.ToPassOn = nil
	p.status.Wants = wants

	kept := min(len(status.Needs), maxNeeds)
	needs = append(needs, status.Needs[:kept]...)
	p.status.Needs = needs
	if kept < len(status.Needs) {
		// Nothing is known from the first need that was cut off.
		p.status.Horizon = status.Needs[kept].From
	}
}

// logAttrs returns the arguments of a log message about p.
func (p *peer) logAttrs(more ...any) []any {
	return append([]any{slog.String("name", p.name), slog.String("address", p.address.String())}, more...)
}
