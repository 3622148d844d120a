package direct

import (
	"net"
	"os"
	"testing"

	"github.com/rlncast/rlncast/internal/lab/lan"
	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/test/harness"
	"github.com/rlncast/rlncast/test/testenv"
)

const (
	kib  = 1 << 10
	mib  = 1 << 20
	mbit = 1_000_000

	// sender is the address of every LAN's sender.
	sender = "10.77.0.1"
	// everySegment admits the receivers of all segments.
	everySegment = "10.77.0.0/16"
	// chatter is more than a transfer's control messages bring a host, and far less than any test's payload.
	chatter = 512 * kib
)

var must = testenv.Must

func TestMain(m *testing.M) { testenv.MainForWaitingTests(m) }

// newLAN returns a LAN whose first hosts hear the group. No multicast reaches the others.
func newLAN(t *testing.T, hearing, deaf int) *harness.LAN {
	t.Helper()
	n := harness.NewLAN(t, lan.Config{Receivers: hearing + deaf})
	for i := range deaf {
		n.DropMulticast(hearing+i, true)
	}
	return n
}

// behindGateway returns a LAN whose host 0 is the gateway to two more.
func behindGateway(t *testing.T, forwarding lan.Forwarding) *harness.LAN {
	t.Helper()
	n := newLAN(t, 1, 0)
	n.AddSegment(lan.SegmentConfig{Behind: n.Hosts.Receivers[0], Receivers: 2, Forwarding: forwarding})
	return n
}

// asking starts a receiver that asks the sender for one transfer.
func asking(n *harness.LAN, host int, args ...string) *harness.Daemon {
	return n.Receiver(host, append([]string{"--once", "--from", sender}, args...)...)
}

// piping starts a sender that reads a file as its standard input.
func piping(t *testing.T, n *harness.LAN, file string, args ...string) *harness.Daemon {
	t.Helper()
	input, err := os.Open(file)
	must(t, err)
	defer input.Close()
	tx := n.NewSender(append(args, "--name", "a.bin", "-")...)
	tx.Cmd.Stdin = input
	return tx.Start()
}

// delivered requires the sender and the receivers to exit 0, with exact copies.
func delivered(file string, tx *harness.Daemon, receivers ...*harness.Daemon) {
	tx.Expect(0)
	for _, rx := range receivers {
		rx.Expect(0)
		rx.Holds(file)
	}
}

// wantRows checks how many verified rows of each route the sender's table has, and that it has no others.
func wantRows(t *testing.T, tx *harness.Daemon, group, direct int) {
	t.Helper()
	rows := tx.SenderReport().Receivers
	byRoute := map[bool]int{}
	for _, row := range rows {
		if row.State == report.Verified {
			byRoute[row.Direct]++
		}
	}
	if byRoute[false] != group || byRoute[true] != direct || len(rows) != group+direct {
		t.Errorf("want %d verified in the group and %d direct, got %+v", group, direct, rows)
	}
}

// wantOnce checks that a daemon has said something exactly once.
func wantOnce(t *testing.T, d *harness.Daemon, pattern string) {
	t.Helper()
	if n := d.Count(pattern); n != 1 {
		t.Errorf("%s said `%s` %d times, want once", d.Name, pattern, n)
	}
}

func counters(t *testing.T, h *lan.Host) lan.Counters {
	t.Helper()
	c, err := h.Counters()
	must(t, err)
	return c
}

// received returns how many bytes have come to host i.
func received(t *testing.T, n *harness.LAN, i int) uint64 {
	t.Helper()
	return counters(t, n.Hosts.Receivers[i]).ReceivedBytes
}

func awaitReceived(t *testing.T, n *harness.LAN, i int, bytes uint64) {
	t.Helper()
	harness.Eventually(t, "the receiver's traffic", func() bool { return received(t, n, i) >= bytes })
}

func wantAtMost(t *testing.T, what string, bytes, limit uint64) {
	t.Helper()
	if bytes > limit {
		t.Errorf("%s: %d bytes, want at most %d", what, bytes, limit)
	}
}

// socket opens a UDP socket on a host, for as long as the test lasts.
func socket(t *testing.T, h *lan.Host, listen net.ListenConfig, address string) *net.UDPConn {
	t.Helper()
	var conn net.PacketConn
	must(t, h.Do(func() (err error) {
		conn, err = listen.ListenPacket(t.Context(), "udp4", address)
		return err
	}))
	t.Cleanup(func() { _ = conn.Close() })
	return conn.(*net.UDPConn)
}
