package tx

import (
	"net/netip"
	"slices"
	"time"

	"github.com/rlncast/rlncast/internal/proto/sender"
)

const (
	// backlogRetry is how often waiting packets are offered again. A gigabit takes a millisecond to empty a socket's queue.
	backlogRetry = 300 * time.Microsecond
	// backlogPatience is how long packets wait for a queue that does not move, as that for a host which is switched off.
	backlogPatience = 100 * time.Millisecond
)

// unicaster sends to single hosts, as udp.Conn does.
type unicaster interface {
	SendBatchTo(b []byte, size int, to netip.AddrPort, from netip.Addr) (unsent []byte, err error)
}

// backlog keeps the packets for direct receivers that the host had no room for. Waiting for room would
// hold up every other route, and dropping them would show as loss on a link that has lost nothing.
type backlog struct {
	// hold is told when packets start and stop to wait for a link.
	hold    func(link sender.Link, held bool)
	waiting []heldBatch
}

type heldBatch struct {
	sender.Batch
	link    sender.Link
	movedAt time.Time // Some packets for the link last left then.
}

// send sends a batch for a link that is not held, and keeps a copy of what finds no room.
func (b *backlog) send(now time.Time, via unicaster, link sender.Link, batch sender.Batch) {
	// What cannot be sent for any other reason is like what is lost.
	unsent, _ := via.SendBatchTo(batch.Bytes, batch.Size, link.Remote, link.Local)
	if len(unsent) > 0 {
		batch.Bytes = slices.Clone(unsent)
		b.waiting = append(b.waiting, heldBatch{Batch: batch, link: link, movedAt: now})
		b.hold(link, true)
	}
}

// retry offers the waiting packets again.
func (b *backlog) retry(now time.Time, via unicaster) {
	for i := range b.waiting {
		held := &b.waiting[i]
		unsent, _ := via.SendBatchTo(held.Bytes, held.Size, held.link.Remote, held.link.Local)
		if len(unsent) < len(held.Bytes) {
			held.movedAt = now
		}
		held.Bytes = unsent
	}
	b.waiting = slices.DeleteFunc(b.waiting, func(held heldBatch) bool {
		over := len(held.Bytes) == 0 || now.Sub(held.movedAt) >= backlogPatience
		if over {
			b.hold(held.link, false)
		}
		return over
	})
}

// wakeBy returns when to call retry, or latest if that is earlier.
func (b *backlog) wakeBy(now, latest time.Time) time.Time {
	if retryAt := now.Add(backlogRetry); len(b.waiting) > 0 && retryAt.Before(latest) {
		return retryAt
	}
	return latest
}
