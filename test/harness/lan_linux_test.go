package harness_test

import (
	"net/netip"
	"testing"

	"github.com/rlncast/rlncast/internal/lab/lan"
	"github.com/rlncast/rlncast/test/harness"
	"github.com/rlncast/rlncast/test/testenv"
)

func TestMain(m *testing.M) { testenv.Main(m) }

func TestDaemonsRunOnAFurtherSegment(t *testing.T) {
	net := harness.NewLAN(t, lan.Config{Receivers: 1})
	far := net.AddSegment(lan.SegmentConfig{Behind: net.Hosts.Receivers[0], Receivers: 1, Forwarding: lan.Routed})
	address := netip.AddrPortFrom(far.Receivers[0].IPv4, 7667).String()
	file := harness.File(t, "a.bin", 1<<16)

	rx := net.Receiver(1, "--once", "--group", address)
	net.Sender("--receivers", "1", "--group", address, file).Expect(0)
	rx.Expect(0)
	rx.Holds(file)
}

func TestDroppedMulticastReachesNoDaemon(t *testing.T) {
	net := harness.NewLAN(t, lan.Config{Receivers: 1})
	file := harness.File(t, "a.bin", 1<<16)
	net.DropMulticast(0, true)
	rx := net.Receiver(0, "--once")
	tx := net.Sender("--receivers", "1", file)
	rx.Await("no transfer yet")

	net.DropMulticast(0, false)
	tx.Expect(0)
	rx.Expect(0)
	rx.Holds(file)
}
