package direct

import (
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/rlncast/rlncast/internal/lab/lan"
	"github.com/rlncast/rlncast/test/harness"
	"github.com/rlncast/rlncast/test/testenv"
)

func TestAReceiverThatStartsAfterTheSender(t *testing.T) {
	t.Parallel()
	n := newLAN(t, 0, 1)
	file := harness.File(t, "a.bin", mib)
	tx := n.Sender(file)
	n.AwaitSent(2 * kib)
	delivered(file, tx, asking(n, 0))
	wantRows(t, tx, 0, 1)
}

func TestThroughAGateway(t *testing.T) {
	type way struct {
		forwarding lan.Forwarding
		ipv6       bool
	}
	testenv.Each(t, map[string]way{
		"router":      {lan.Routed, false},
		"NAT":         {lan.Masqueraded, false},
		"IPv6 router": {lan.Routed, true},
	}, func(t *testing.T, w way) {
		n := behindGateway(t, w.forwarding)
		file := harness.File(t, "a.bin", mib)
		txFlags := []string{"--unicast", everySegment + ",fd77::/16", "--receivers", "2", file}
		var rxFlags []string
		if w.ipv6 {
			if !n.Hosts.Sender.IPv6.IsValid() {
				testenv.Missing(t, "needs IPv6")
			}
			txFlags = append(txFlags, "--group", "ff15::7667")
			rxFlags = []string{"--from", n.Hosts.Sender.IPv6.String()}
		}
		first := asking(n, 1, rxFlags...)
		second := asking(n, 2, rxFlags...)
		tx := n.Sender(txFlags...)
		delivered(file, tx, first, second)
		wantRows(t, tx, 0, 2)
	})
}

// Machines from one image have the same name and destination, and behind a NAT the same address too.
func TestClonesBehindANATAreCountedEach(t *testing.T) {
	t.Parallel()
	n := behindGateway(t, lan.Masqueraded)
	file := harness.File(t, "a.bin", mib)
	out := t.TempDir()
	// A clone that has the file already is done while the sender still waits.
	must(t, os.Link(file, filepath.Join(out, "a.bin")))
	keeper := n.Receiver(0, "--once")
	tx := n.Sender("--receivers", "3", "--wait", "10s", file)
	asking(n, 1, "--name", "clone", "--out", out).Expect(0)
	asking(n, 2, "--name", "clone", "--out", out).Expect(0)
	delivered(file, tx, keeper)
	wantRows(t, tx, 1, 2)
}

func TestByName(t *testing.T) {
	t.Parallel()
	n := newLAN(t, 1, 0)
	file := harness.File(t, "a.bin", mib)
	rx := asking(n, 0, "--from", "localhost:9000")
	delivered(file, n.SenderOn(0, "--unicast", "127.0.0.1", "--port", "9000", file), rx)
}

func TestByASecondAddressOfTheSender(t *testing.T) {
	t.Parallel()
	const second = "10.77.0.2"
	n := newLAN(t, 1, 1)
	testenv.RunIn(t, n.Hosts.Sender.Namespace, "ip address add "+second+"/24 dev "+lan.Link)
	file := harness.File(t, "a.bin", mib)
	hearing := asking(n, 0, "--from", second)
	deaf := asking(n, 1, "--from", second)
	tx := n.Sender("--receivers", "2", file)
	delivered(file, tx, hearing, deaf)
	wantRows(t, tx, 1, 1)
}

func TestAcrossALinkWithASmallerMTU(t *testing.T) {
	t.Parallel()
	n := behindGateway(t, lan.Routed)
	testenv.RunIn(t, n.Hosts.Receivers[0].Namespace, "ip link set "+lan.Downlink+" mtu 1300")
	file := harness.File(t, "a.bin", mib)
	rx := asking(n, 1)
	delivered(file, n.Sender("--unicast", everySegment, file), rx)
}

func TestWithHeavyLossBothWays(t *testing.T) {
	t.Parallel()
	n := newLAN(t, 0, 1)
	n.SetLoss(0.3)
	must(t, n.Hosts.Receivers[0].SetUplinkLoss(0.3))
	file := harness.File(t, "a.bin", 2*mib)
	rx := asking(n, 0)
	tx := n.Sender(file)
	delivered(file, tx, rx)
	wantRows(t, tx, 0, 1)
}

// It runs alone, since so many daemons would starve those of other tests.
func TestMoreReceiversThanPlacesAreServedInTurns(t *testing.T) {
	const count = 34
	n := newLAN(t, 0, 1)
	file := harness.File(t, "a.bin", 32*kib)
	receivers := make([]*harness.Daemon, count)
	for i := range receivers {
		receivers[i] = n.NewReceiver(0, "--once", "--from", sender).Start()
	}
	for _, rx := range receivers {
		rx.Await("listening")
	}
	tx := n.Sender("--receivers", strconv.Itoa(count), file)
	delivered(file, tx, receivers...)
	wantRows(t, tx, 0, count)
	wantOnce(t, tx, "have to wait for a place")
}

func TestMulticastThatArrivesIsTheOnlyCopy(t *testing.T) {
	const size = 4 * mib
	testenv.Each(t, map[string][]string{
		"with feedback":   {"--receivers", "2"},
		"no unicast":      {"--receivers", "2", "--unicast", "none"},
		"on another port": {"--receivers", "2", "--port", "9000"},
		"one way":         {"--one-way", "--loss", "1%"},
	}, func(t *testing.T, flags []string) {
		n := newLAN(t, 2, 0)
		file := harness.File(t, "a.bin", size)
		receivers := n.Receivers("--once", "--from", sender)
		delivered(file, n.Sender(append(flags, file)...), receivers...)
		wantAtMost(t, "the sender's link", counters(t, n.Hosts.Sender).SentBytes, size*3/2)
	})
}

func TestAnotherSendersMulticastIsIgnored(t *testing.T) {
	t.Parallel()
	n := newLAN(t, 3, 0)
	other := harness.File(t, "other.bin", mib)
	file := harness.File(t, "a.bin", mib)
	rx := asking(n, 0)
	bystander := n.Receiver(1, "--once")
	delivered(other, n.SenderOn(2, other), bystander)
	delivered(file, n.Sender(file), rx)
	rx.Lacks(other)
}

func TestAnotherSendersHeartbeatsAreIgnored(t *testing.T) {
	t.Parallel()
	n := newLAN(t, 2, 0)
	outbox := filepath.Dir(harness.File(t, "other.bin", kib))
	state := filepath.Join(t.TempDir(), "state")
	n.SenderOn(1, "--one-way", "--watch", outbox, "--settle", "100ms", "--state", state).Await("other.bin")
	rx := n.Receiver(0, "--from", sender)
	rx.Await("no transfer yet")
	if rx.Count("missed") > 0 {
		t.Error("it misses the files of a sender that it has not asked")
	}
}

func TestADaemonTakesItsSendersMulticastFromAnyPort(t *testing.T) {
	t.Parallel()
	n := newLAN(t, 1, 0)
	rx := n.Receiver(0, "--from", sender)
	for _, port := range []string{"7668", "9000"} {
		file := harness.File(t, port+".bin", mib)
		n.Sender("--port", port, "--wait", "10s", file).Expect(0)
		rx.Holds(file)
	}
}
