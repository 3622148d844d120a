// Package roll carries the table of a relay's receivers towards the sender. At the
// relay a Reporter sends what has changed, and at the sender a Table adds it up.
package roll

import (
	"math"
	"net/netip"
	"slices"

	"github.com/rlncast/rlncast/internal/text/term"
	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/wire"
)

// states has the report's word for each state of a row.
var states = []report.State{
	wire.RowPreparing: report.Preparing,
	wire.RowReceiving: report.Receiving,
	wire.RowBehind:    report.Behind,
	wire.RowVerifying: report.Verifying,
	wire.RowVerified:  report.Verified,
	wire.RowFailed:    report.Failed,
	wire.RowSilent:    report.Silent,
}

// machine is what tells rows apart. Receivers side by side on one host may share it.
type machine struct {
	name    string
	address string
	relay   string
}

func machineOf(p *report.Peer) machine {
	return machine{name: p.Name, address: p.Address, relay: p.Relay}
}

// figuresOf returns the row of a receiver, without what only a first mention has.
func figuresOf(index int, p *report.Peer) wire.Row {
	return wire.Row{
		Index:             uint32(index),
		State:             wire.RowState(max(slices.Index(states, p.State), 0)),
		Direct:            p.Direct,
		Progress:          progressOf(p),
		Generations:       p.Generations,
		Loss:              scaled(min(p.Loss, 1), wire.ShareScale),
		Outage:            scaled(min(p.Outage, 1), wire.ShareScale),
		MeanTransmissions: scaled(p.MeanTransmissions, wire.TransmissionsScale),
		SocketDrops:       p.SocketDrops,
		Error:             p.Error,
	}
}

// progressOf rounds a receiver's progress, but never up to a whole copy.
func progressOf(p *report.Peer) uint8 {
	if p.Progress >= 1 {
		return wire.ProgressScale
	}
	return uint8(min(scaled(p.Progress, wire.ProgressScale), wire.ProgressScale-1))
}

func scaled(value, scale float64) uint32 { return uint32(min(math.Round(value*scale), math.MaxUint32)) }

// introduce makes a row the first mention of a machine.
func introduce(row *wire.Row, m machine) {
	address, _ := netip.ParseAddr(m.address) // A row may do without one.
	row.New = true
	row.Name = m.name
	row.Address = address.WithZone("")
	row.Relay = m.relay
}

// peerOf returns the receiver that the first mention of a row introduces.
func peerOf(row *wire.Row) report.Peer {
	p := report.Peer{Name: term.Clean(row.Name), Relay: term.Clean(row.Relay)}
	if row.Address.IsValid() {
		p.Address = row.Address.String()
	}
	return p
}

// takeFigures brings a receiver up to date. The state of a withdrawn row is empty.
func takeFigures(p *report.Peer, row *wire.Row) {
	p.State = ""
	if row.State != wire.RowGone {
		p.State = states[row.State]
	}
	p.Verified = row.State == wire.RowVerified
	p.Direct = row.Direct
	p.Error = term.Clean(row.Error)
	p.Progress = float64(row.Progress) / wire.ProgressScale
	p.Generations = row.Generations
	p.Loss = float64(row.Loss) / wire.ShareScale
	p.Outage = float64(row.Outage) / wire.ShareScale
	p.MeanTransmissions = float64(row.MeanTransmissions) / wire.TransmissionsScale
	p.SocketDrops = row.SocketDrops
}
