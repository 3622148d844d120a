package sender

import (
	"math"
	"testing"

	"github.com/rlncast/rlncast/pkg/wire"
)

func TestAnAckFitsAnyPathHoweverManyRelaysItAnswers(t *testing.T) {
	const (
		// anyPath is the least MTU of IPv6, less its header and UDP's.
		anyPath = 1280 - 40 - 8
		owed    = 2 * maxReceipts
	)
	for relays := range owed + 1 {
		var q receiptQueue
		for i := range owed {
			p := &peer{nextDelay: math.MaxUint32}
			if i < relays {
				p.relayed.Take(&wire.Roll{Serial: 1}, 0)
			}
			q.add(p, epoch)
		}

		answered := 0
		for !q.empty() {
			ack := q.take()
			answered += len(ack.Receipts)
			for i := range ack.Receipts {
				ack.Receipts[i].Roll *= math.MaxUint64 // This is the longest serial.
			}
			if size := len(wire.NewSealer(&wire.Key{1}, 1, 1).Seal(nil, ack)); size > anyPath {
				t.Fatalf("with %d relays, an Ack has %d bytes", relays, size)
			}
		}
		if answered != owed {
			t.Fatalf("with %d relays, %d of %d are answered", relays, answered, owed)
		}
	}
}
