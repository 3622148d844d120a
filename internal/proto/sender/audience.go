package sender

import (
	"time"

	"github.com/rlncast/rlncast/pkg/report"
)

// audience is what all routes of a transfer with feedback share: who its
// receivers are, whether enough have joined, and whether they have their copies.
type audience struct {
	roster
	joins    joinWait
	declines declineList
	verdict  verdict
}

func newAudience(cfg Config, now time.Time) *audience {
	return &audience{joins: newJoinWait(cfg, now), declines: declineList{log: cfg.Log}, verdict: newVerdict(cfg)}
}

// declined returns the refusals of the hosts that have not also joined.
func (a *audience) declined() []report.Decline { return a.declines.notAmong(a.runs) }

// result returns the transfer's result if it were to end now.
func (a *audience) result() error {
	joined, verified := a.countMachines()
	return a.verdict.judge(joined, verified, a.declined())
}

// appendRows appends a row for each machine. Those behind a relay follow the relay's own.
func (a *audience) appendRows(rows []report.Peer, current phase) []report.Peer {
	for _, p := range a.runs {
		if p.successor != nil {
			continue
		}
		rows = append(rows, machineRow(p, *p.size, current))
		for row := range p.relayed.Peers {
			rows = append(rows, relayedRow(p, row, current))
		}
	}
	return rows
}
