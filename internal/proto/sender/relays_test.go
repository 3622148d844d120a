package sender

import (
	"testing"

	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/wire"
)

func TestARelayedRowSharesItsRelaysFateUntilItEnds(t *testing.T) {
	open := report.Peer{State: report.Receiving}
	inState := func(state wire.State) peer { return peer{status: wire.Status{State: state}} }
	for name, c := range map[string]struct {
		relay   peer
		row     report.Peer
		current phase
		state   report.State
		cause   string
	}{
		"all is well":      {inState(wire.Receiving), open, sending, report.Receiving, ""},
		"silent relay":     {peer{overdue: true}, open, sending, report.Silent, "its relay gate stopped answering"},
		"failed relay":     {inState(wire.Failed), open, sending, report.Failed, "its relay gate failed"},
		"stopped relay":    {inState(wire.Verified), open, sending, report.Failed, "its relay gate stopped first"},
		"stopped sender":   {inState(wire.Receiving), open, done, report.Receiving, stoppedFirst},
		"verified earlier": {inState(wire.Failed), report.Peer{State: report.Verified, Verified: true}, done, report.Verified, ""},
		"failed earlier":   {peer{overdue: true}, report.Peer{State: report.Failed, Error: "disk full"}, done, report.Failed, "disk full"},
	} {
		c.relay.name = "gate"
		if got := relayedRow(&c.relay, c.row, c.current); got.State != c.state || got.Error != c.cause || got.Relay != "gate" {
			t.Errorf("%s: got %+v", name, got)
		}
	}
}
