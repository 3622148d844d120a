package receiver

import (
	"slices"

	"github.com/rlncast/rlncast/pkg/wire"
)

// maxEnded bounds the memory that transfers take up after they have ended.
const maxEnded = 1024

// table holds the open transfers. It also remembers the latest ones that have
// ended, so that their announcements do not open them again.
type table struct {
	known map[wire.TransferID]*transfer
	// originals has the latest of the known transfers for each original id.
	originals map[wire.TransferID]*transfer
	// active has the transfers that are open or still sending their final report.
	active []*transfer
}

func newTable() table {
	return table{known: map[wire.TransferID]*transfer{}, originals: map[wire.TransferID]*transfer{}}
}

func (tb *table) find(id wire.TransferID) *transfer { return tb.known[id] }

// add enters a new transfer, with which so many are open. If too many have
// ended, it drops the one that has been silent longest.
func (tb *table) add(t *transfer, open int) {
	tb.known[t.id] = t
	tb.originals[t.original] = t
	tb.active = append(tb.active, t)
	if len(tb.known) <= maxEnded+open {
		return
	}

	var oldest *transfer
	for _, other := range tb.known {
		if other.ended && (oldest == nil || other.sender.heardAt.Before(oldest.sender.heardAt)) {
			oldest = other
		}
	}
	tb.forget(oldest.id)
	tb.keepActive(func(other *transfer) bool { return other != oldest })
}

// forget lets an ended transfer be opened again. It may still send its final report.
func (tb *table) forget(id wire.TransferID) {
	if t := tb.known[id]; t != nil && tb.originals[t.original] == t {
		delete(tb.originals, t.original)
	}
	delete(tb.known, id)
}

// reroute makes t known by the id of another route.
func (tb *table) reroute(t *transfer, id wire.TransferID) {
	delete(tb.known, t.id)
	t.id = id
	tb.known[id] = t
}

// keepActive calls keep once for each active transfer, in order. Those for which
// it returns false are no longer active.
func (tb *table) keepActive(keep func(*transfer) bool) {
	tb.active = slices.DeleteFunc(tb.active, func(t *transfer) bool { return !keep(t) })
}

// reactivate is for an ended transfer that has its final report to send again.
func (tb *table) reactivate(t *transfer) { tb.active = append(tb.active, t) }

// heldBack returns the transfer that is being held back from its destination, if there is one.
func (tb *table) heldBack() *transfer {
	for _, t := range tb.active {
		if t.choice != nil {
			return t
		}
	}
	return nil
}
