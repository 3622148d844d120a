package sender

import (
	"github.com/rlncast/rlncast/internal/text/term"
	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/wire"
)

// stoppedFirst is the error of a receiver that had not ended when the transfer did.
const stoppedFirst = "the sender stopped first"

// machineRow returns the report's row for the machine whose latest run is p.
func machineRow(p *peer, size payloadSize, current phase) report.Peer {
	row := runRow(p.representative(), size)
	row.Address = p.address.String()
	row.Direct = p.direct
	switch {
	case row.Verified && p.status.State == wire.Failed:
		row.Error = "a later run there failed: " + term.Clean(p.status.Error)
	case !row.Verified && row.Error == "" && current == done:
		row.Error = stoppedFirst
	}
	return row
}

// runRow returns the part of a row that one run of a receiver tells.
func runRow(p *peer, size payloadSize) report.Peer {
	status := &p.status
	measured := float64(max(status.Generations, 1))
	row := report.Peer{
		Name:              p.name,
		Verified:          status.State == wire.Verified,
		Generations:       status.Generations,
		Loss:              float64(status.Lost) / float64(max(status.Slots, 1)),
		Outage:            float64(status.Outages) / measured,
		MeanTransmissions: float64(status.Transmissions) / measured,
		SocketDrops:       status.SocketDrops,
	}
	row.State, row.Error = stateOf(p)

	switch {
	case row.Verified:
		row.Progress = 1
	case size.known && status.Packed:
		row.Progress = min(float64(status.Stored)/float64(max(size.bytes, 1)), 1)
	case size.known:
		row.Progress = min(float64(status.Have)/float64(max(size.generations, 1)), 1)
	}
	return row
}

// stateOf returns p's state as a report spells it, and what is wrong, if anything is.
func stateOf(p *peer) (state report.State, problem string) {
	switch {
	case p.status.State == wire.Verified:
		return report.Verified, ""
	case p.status.State == wire.Failed:
		return report.Failed, term.Clean(p.status.Error)
	case p.dismissed != "":
		return report.Failed, p.dismissed
	case p.overdue:
		return report.Silent, "stopped answering"
	case p.status.State == wire.Preparing:
		return report.Preparing, ""
	case p.status.State == wire.Verifying:
		return report.Verifying, ""
	case p.behind():
		return report.Behind, ""
	default:
		return report.Receiving, ""
	}
}
