package sender

import (
	"time"

	"github.com/rlncast/rlncast/pkg/wire"
)

// A peer is one run of a receiver. This file tells which runs are the same
// machine, so that the report and the expected number count machines.

// roster holds the runs of a transfer's receivers, on all its routes.
type roster struct {
	// runs is in order of joining. It lacks the runs that were turned away or have been replaced.
	runs      []*peer
	sessions  int  // This many have said hello.
	relayed   int  // Relays have told of this many rows.
	someEnded bool // A receiver has verified its copy or failed.
}

// add lists p, in the place of its machine's earlier run if there is one.
func (t *roster) add(p *peer) {
	if old := t.earlierRun(p); old != nil {
		p.replace(old)
	}
	t.runs = append(t.runs, p)
}

// identity is what a receiver's hello says of who it is.
type identity struct {
	machine     uint64    // It stands for the host's name and the destination, which clones share.
	host        uint64    // It stands for the network card. Receivers of the first release send none.
	destination uint64    // It stands for the folder, device or pipe that is written.
	startedAt   time.Time // The run began then, by the sender's clock.
	previous    uint64    // It had the transfer by another route in this session, unless that is 0.
}

func identityOf(now time.Time, hello *wire.Status) identity {
	return identity{
		machine:     hello.Machine,
		host:        hello.Host,
		destination: hello.Destination,
		startedAt:   now.Add(-hello.Age),
		previous:    hello.Previous,
	}
}

// startedAfter reports whether p's run began after the last word from old's.
func (p *peer) startedAfter(old *peer) bool { return p.startedAt.After(old.heardAt) }

// continues reports whether p is the run of old, which has changed to another route.
func (p *peer) continues(old *peer) bool { return p.previous != 0 && p.previous == old.status.Session }

// follows reports whether p is a later run on the machine of old.
func (p *peer) follows(old *peer) bool {
	samePlace := p.machine == old.machine && p.address == old.address
	sameHost := p.host == old.host
	switch {
	case p.continues(old):
		return true
	case p.host == 0 || old.host == 0:
		return samePlace
	case samePlace && sameHost:
		return true // There is one copy, however many runs write it.
	case p.direct || old.direct:
		// Behind a NAT, clones share an address too, and containers on different hosts may share a hardware address.
		alsoAlike := p.machine == old.machine || p.address == old.address
		return p.startedAfter(old) && sameHost && alsoAlike
	}
	// Runs side by side, as for two disks of one host, make a copy each.
	return p.startedAfter(old) && (samePlace || sameHost)
}

// earlierRun returns the run that p follows, or nil. Of several, it prefers one
// with the same machine value, and then one with the same destination.
func (t *roster) earlierRun(p *peer) *peer {
	var best *peer
	for _, old := range t.runs {
		if old.successor != nil || !p.follows(old) {
			continue
		}
		switch {
		case p.continues(old):
			return old
		case best == nil, old.machine == p.machine:
			best = old
		case best.machine != p.machine && old.destination == p.destination:
			best = old
		}
	}
	return best
}

// replace makes p the successor of an earlier run, whose verified copy still counts.
func (p *peer) replace(old *peer) {
	old.successor = p
	p.relayed.Succeed(&old.relayed)
	if run := old.representative(); run.status.State == wire.Verified {
		p.earlierCopy = run
	}
}

// checkSuccessor undoes replace if p, just heard again, turns out to run beside its successor.
func (p *peer) checkSuccessor() {
	if p.successor != nil && !p.successor.follows(p) {
		p.successor.earlierCopy = nil
		p.successor.relayed.Succeed(nil)
		p.successor = nil
	}
}

// representative returns the run whose state is that of p's machine. A verified
// copy stands until a later run finds fault with that same copy.
func (p *peer) representative() *peer {
	state := p.status.State
	if p.earlierCopy == nil || state == wire.Verified {
		return p
	}
	lacksData := state == wire.Receiving && len(p.status.Needs) > 0
	sameCopy := p.machine == p.earlierCopy.machine
	if sameCopy && (lacksData || state == wire.Failed) {
		return p
	}
	return p.earlierCopy
}

// countMachines returns how many machines have joined, and how many of them have a verified copy.
func (t *roster) countMachines() (joined, verified int) {
	for _, p := range t.runs {
		if p.successor != nil {
			continue
		}
		joined++
		if p.representative().status.State == wire.Verified {
			verified++
		}
		for row := range p.relayed.Peers {
			joined++
			if row.Verified {
				verified++
			}
		}
	}
	return joined, verified
}

// servedBefore reports whether p's host was done with this transfer before p started.
func (t *roster) servedBefore(p *peer) bool {
	for _, latest := range t.runs {
		if latest.servedHostOf(p) || latest.earlierCopy != nil && latest.earlierCopy.servedHostOf(p) {
			return true
		}
	}
	return false
}

// servedHostOf reports whether p's run had the transfer on next's host before next started.
// A run that took it and failed counts too, unless next tries that destination again.
func (p *peer) servedHostOf(next *peer) bool {
	if p.host != next.host || !ended(p.status.State) || !next.startedAfter(p) {
		return false
	}
	tookItElsewhere := !p.status.Undecided && p.destination != next.destination
	return p.status.State == wire.Verified || tookItElsewhere
}
