package sender

import (
	"net/netip"
	"slices"
	"time"

	"github.com/rlncast/rlncast/internal/text/term"
	"github.com/rlncast/rlncast/pkg/wire"
)

// MaxReceivers is how many receivers may report to a sender itself.
const MaxReceivers = 10_000

// peerTable holds the receivers that have said hello on one route.
type peerTable struct {
	assumedLoss float64

	sessions map[uint64]*peer
	// list is in order of joining. It lacks the peers that were turned away or have been replaced.
	list []*peer
	// roster has these peers too, and those of the transfer's other routes.
	roster *roster
	direct bool // The peers are sent unicast.
}

func newPeerTable(assumedLoss float64, all *roster) peerTable {
	return peerTable{assumedLoss: assumedLoss, sessions: map[uint64]*peer{}, roster: all}
}

// find returns the peer of a session, or nil.
func (t *peerTable) find(session uint64) *peer { return t.sessions[session] }

func (t *peerTable) full() bool { return t.roster.sessions >= MaxReceivers }

// admit returns the peer of a new session, which begins after that many data packets were sent.
func (t *peerTable) admit(now time.Time, hello *wire.Status, from netip.Addr, sent uint64) *peer {
	p := &peer{
		identity:    identityOf(now, hello),
		name:        term.Clean(hello.Name),
		address:     from,
		direct:      t.direct,
		joinedAfter: sent,
		assumedLoss: t.assumedLoss,
		status:      wire.Status{Session: hello.Session},
		progressAt:  now,
		reachableAt: now,
	}
	t.sessions[hello.Session] = p

	t.roster.sessions++
	if hello.OnlyIfNew && t.roster.servedBefore(p) {
		p.turnedAway = true
	} else {
		t.list = append(t.list, p)
		t.roster.add(p)
	}
	return p
}

// update takes in a new report of p, and the interval at which the next ones are expected.
func (t *peerTable) update(now time.Time, p *peer, status *wire.Status, interval time.Duration) {
	p.update(now, status, interval)
	p.checkSuccessor()
	if ended(status.State) {
		t.roster.someEnded = true
	}
}

// dropReplaced removes the runs that have a successor, and have stopped reporting.
func (t *peerTable) dropReplaced() {
	before := len(t.list)
	t.list = slices.DeleteFunc(t.list, func(p *peer) bool {
		replaced := p.successor != nil && (p.overdue || p.closed())
		if replaced {
			p.dismissed = restarted
		}
		return replaced
	})
	if len(t.list) < before {
		t.roster.runs = slices.DeleteFunc(t.roster.runs, func(p *peer) bool { return p.dismissed == restarted })
	}
}

// restarted is why the sender gives up on a run that another has replaced.
const restarted = "restarted"
