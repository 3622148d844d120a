package direct

import (
	"testing"
	"time"

	"github.com/rlncast/rlncast/internal/lab/lan"
	"github.com/rlncast/rlncast/test/harness"
)

func TestASlowPathIsNotFloodedAndTheGroupDoesNotWaitForIt(t *testing.T) {
	t.Parallel()
	// What the start wastes grows with a busy machine's pauses. At this size they are a small part of the transfer.
	const size = 12 * mib
	n := newLAN(t, 1, 1)
	must(t, n.Hosts.Receivers[1].ShapePort(lan.Shape{BitsPerSecond: 10 * mbit, Burst: 32 * kib}))
	file := harness.File(t, "a.bin", size)
	member := n.Receiver(0, "--once")
	slow := asking(n, 1)
	tx := n.Sender("--receivers", "2", file)

	delivered(file, tx, member, slow)
	if group, direct := member.Report(), slow.Report(); !direct.Direct || group.Seconds > direct.Seconds*7/8 {
		t.Errorf("the group took %.2f s, and the slow receiver %.2f s", group.Seconds, direct.Seconds)
	}
	sentToSlow := counters(t, n.Hosts.Sender).SentBytes - received(t, n, 0)
	wantAtMost(t, "what was sent towards the slow link", sentToSlow, size*3/2)
}

// A busy machine only makes the sender slower, so this bound cannot fail by chance.
func TestTheRateCapsTheSumOfAllRoutes(t *testing.T) {
	t.Parallel()
	const bytesPerSecond = 40 * mbit / 8
	n := newLAN(t, 1, 2)
	file := harness.File(t, "a.bin", 3*mib)
	receivers := n.Receivers("--once", "--from", sender)
	began := time.Now()
	tx := n.Sender("--rate", "40mbit", "--receivers", "3", file)
	delivered(file, tx, receivers...)

	allowed := uint64(time.Since(began).Seconds() * bytesPerSecond)
	wantAtMost(t, "the sender's link", counters(t, n.Hosts.Sender).SentBytes, allowed)
}
