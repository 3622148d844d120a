package sender

import (
	"slices"
	"time"

	"github.com/rlncast/rlncast/pkg/wire"
)

const (
	// maxReceipts is how many receipts go in one Ack, which then fits any path.
	maxReceipts = 64
	// rollPlaces is how many of those places a receipt takes if it also answers a relay's roll.
	rollPlaces = 2
	// receiptsPerInterval makes a routine receipt wait half a pilot interval, so
	// that it still comes before the receiver's next report.
	receiptsPerInterval = 2
)

// receiptQueue holds the receivers that are owed a receipt, and packs their receipts into Acks.
type receiptQueue struct {
	owed      []*peer
	wantedAt  time.Time // The most urgent receipt is wanted then.
	notBefore time.Time // Acks would take too much of the rate before then.

	message wire.Ack // It is kept here so that an Ack does not allocate.
}

// add asks for a receipt to p at the given time or earlier.
func (q *receiptQueue) add(p *peer, by time.Time) {
	if q.empty() || by.Before(q.wantedAt) {
		q.wantedAt = by
	}
	if !p.owedReceipt {
		p.owedReceipt = true
		q.owed = append(q.owed, p)
	}
}

func (q *receiptQueue) empty() bool { return len(q.owed) == 0 }

// dueAt returns when a queue that is not empty wants to send.
func (q *receiptQueue) dueAt() time.Time { return later(q.wantedAt, q.notBefore) }

func (q *receiptQueue) due(now time.Time) bool { return !q.empty() && !now.Before(q.dueAt()) }

func (q *receiptQueue) holdUntil(notBefore time.Time) { q.notBefore = notBefore }

// fitting returns how many of the oldest receipts go in one Ack.
func (q *receiptQueue) fitting() int {
	places := 0
	for i, p := range q.owed {
		if p.relayed.Serial() > 0 {
			places += rollPlaces
		} else {
			places++
		}
		if places > maxReceipts {
			return i
		}
	}
	return len(q.owed)
}

// take returns an Ack of the oldest receipts. It is valid until the next call.
func (q *receiptQueue) take() *wire.Ack {
	count := q.fitting()
	q.message.Receipts = q.message.Receipts[:0]
	for _, p := range q.owed[:count] {
		p.owedReceipt = false
		p.toldPilot = p.path.Pilot
		q.message.Receipts = append(q.message.Receipts, wire.Receipt{
			Session: p.status.Session,
			Pilot:   p.path.Pilot,
			Done:    p.closed(),
			Repeat:  p.turnedAway,
			Delays:  p.nextDelay,
			Roll:    p.relayed.Serial(),
		})
	}
	q.owed = slices.Delete(q.owed, 0, count)
	return &q.message
}
