package sender

import (
	"cmp"
	"fmt"
	"time"

	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/wire"
)

// This file holds what a delivery does for the receivers behind its relays.

// MaxMachines is how many receivers a sender keeps rows for, behind all its relays together.
const MaxMachines = 100_000

func (f *feedback) handleRoll(now time.Time, roll *wire.Roll, size int) {
	f.transmitter.countFeedback(size)
	p := f.peers.find(roll.Session)
	if p == nil {
		return
	}
	f.receipts.add(p, now)
	if p.closed() {
		return
	}
	if added := p.relayed.Take(roll, MaxMachines-f.audience.relayed); added > 0 {
		f.audience.relayed += added
		f.audience.joins.noteJoin(now)
		f.reviewSoon(true)
	}
}

// relayedRow completes a row that a relay has told of. A receiver that has not
// ended shares the fate of the relay, since nothing more will be heard of it.
func relayedRow(relay *peer, row report.Peer, current phase) report.Peer {
	name := cmp.Or(relay.name, relay.address.String())
	row.Relay = cmp.Or(row.Relay, name)
	if row.Verified || row.Error != "" {
		return row
	}
	switch state, _ := stateOf(relay); {
	case state == report.Silent:
		row.State = report.Silent
		row.Error = fmt.Sprintf("its relay %s stopped answering", name)
	case state == report.Failed:
		row.State = report.Failed
		row.Error = fmt.Sprintf("its relay %s failed", name)
	case state == report.Verified:
		row.State = report.Failed
		row.Error = fmt.Sprintf("its relay %s stopped first", name)
	case current == done:
		row.Error = stoppedFirst
	}
	return row
}
