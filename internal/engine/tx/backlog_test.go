package tx

import (
	"net/netip"
	"testing"
	"time"

	"github.com/rlncast/rlncast/internal/proto/sender"
)

// narrowQueue takes as many bytes as it has room for.
type narrowQueue struct {
	room int
	sent string
}

func (q *narrowQueue) SendBatchTo(b []byte, _ int, _ netip.AddrPort, _ netip.Addr) ([]byte, error) {
	n := min(len(b), q.room)
	q.room -= n
	q.sent += string(b[:n])
	return b[n:], nil
}

func TestPacketsThatFindNoRoomWaitWhileTheQueueMoves(t *testing.T) {
	held := false
	b := backlog{hold: func(_ sender.Link, is bool) { held = is }}
	queue := &narrowQueue{room: 2}
	now := time.Unix(1, 0)
	later := now.Add(time.Hour)

	packets := []byte("aabbccdd")
	b.send(now, queue, sender.Link{}, sender.Batch{Bytes: packets, Size: 2})
	clear(packets) // The sender uses its buffer again.
	for range 3 {
		if !held || b.wakeBy(now, later) != now.Add(backlogRetry) {
			t.Fatalf("after %q, the link is not held, or will not be tried again", queue.sent)
		}
		now = now.Add(backlogPatience)
		queue.room = 2
		b.retry(now, queue)
	}
	if queue.sent != "aabbccdd" || held || b.wakeBy(now, later) != later {
		t.Errorf("sent %q, and held is %v", queue.sent, held)
	}

	b.send(now, queue, sender.Link{}, sender.Batch{Bytes: []byte("ee"), Size: 2})
	b.retry(now.Add(backlogPatience), queue)
	if held || len(b.waiting) > 0 {
		t.Error("packets still wait for a queue that does not move")
	}
}
