package roll

import (
	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/wire"
)

// Table is what a sender knows of the receivers behind one relay. The zero value is empty.
type Table struct {
	serial uint64
	rows   []report.Peer // They are in the order of their indexes.
	// earlier has the receivers that earlier sessions of the same relay told of.
	earlier []report.Peer
	// predecessor is the table that they come from, or nil.
	predecessor *Table
}

// Serial returns that of the latest roll.
func (t *Table) Serial() uint64 { return t.serial }

// Take takes in the next roll, and ignores any other. It adds at most room rows, and returns how many it added.
func (t *Table) Take(roll *wire.Roll, room int) (added int) {
	if roll.Serial != t.serial+1 {
		return 0
	}
	t.serial = roll.Serial
	for i := range roll.Rows {
		row := &roll.Rows[i]
		if row.New && uint64(row.Index) == uint64(len(t.rows)) && added < room {
			t.rows = append(t.rows, peerOf(row))
			added++
		}
		if uint64(row.Index) < uint64(len(t.rows)) {
			takeFigures(&t.rows[row.Index], row)
		}
	}
	return added
}

// Succeed keeps the rows of the relay's earlier session. A nil one undoes that.
func (t *Table) Succeed(earlier *Table) {
	t.earlier = nil
	t.predecessor = earlier
	if earlier == nil {
		return
	}
	if oldest := earlier.predecessor; oldest != nil {
		// Otherwise forged sessions could each keep a copy of all rows.
		oldest.Succeed(nil)
	}
	for p := range earlier.Peers {
		if !p.Verified && p.State != report.Failed {
			p.State = report.Silent
			p.Error = "did not come back after its relay started again"
		}
		t.earlier = append(t.earlier, p)
	}
}

// Peers yields one row for each receiver. One that an earlier session has told of
// counts once, and a copy that it had verified then stands.
func (t *Table) Peers(yield func(report.Peer) bool) {
	unmatched := t.earlierByMachine()
	for _, p := range t.rows {
		if p.State == "" {
			continue
		}
		if twins := unmatched[machineOf(&p)]; len(twins) > 0 {
			unmatched[machineOf(&p)] = twins[1:]
			if twins[0].Verified && !p.Verified {
				p = *twins[0]
			}
		}
		if !yield(p) {
			return
		}
	}
	for i := range t.earlier {
		m := machineOf(&t.earlier[i])
		for _, left := range unmatched[m] {
			if !yield(*left) {
				return
			}
		}
		delete(unmatched, m)
	}
}

// earlierByMachine lists each machine's unfinished rows first, since those are the receivers that come back.
func (t *Table) earlierByMachine() map[machine][]*report.Peer {
	if len(t.earlier) == 0 {
		return nil
	}
	byMachine := map[machine][]*report.Peer{}
	for _, verified := range []bool{false, true} {
		for i := range t.earlier {
			if p := &t.earlier[i]; p.Verified == verified {
				byMachine[machineOf(p)] = append(byMachine[machineOf(p)], p)
			}
		}
	}
	return byMachine
}
