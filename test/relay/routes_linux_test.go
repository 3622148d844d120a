package relay

import (
	"syscall"
	"testing"

	"github.com/rlncast/rlncast/internal/lab/lan"
	"github.com/rlncast/rlncast/test/harness"
	"github.com/rlncast/rlncast/test/testenv"
)

func TestABranchOfficeCostsOneCopy(t *testing.T) {
	t.Parallel()
	net := harness.NewLAN(t, lan.Config{Receivers: 1})
	office := net.AddSegment(lan.SegmentConfig{Behind: net.Hosts.Receivers[0], Receivers: 3, Forwarding: lan.Masqueraded})
	file := harness.File(t, "a.bin", longSize)
	// The relay has one interface, as most machines in an office do.
	relay := net.Receiver(1, "--once", "--from", net.Hosts.Sender.IPv4.String(), "--relay", lan.Link)
	member := net.Receiver(2, "--once")
	net.DropMulticast(3, true)
	direct := net.Receiver(3, "--once", "--from", office.Receivers[0].IPv4.String())
	tx := net.Sender("--receivers", "3", "--rate", "50mbit", file)

	delivered(file, tx, relay, member, direct)
	tx.Await(`rx2 .* direct$`, `rx3 .* via rx2$`, `rx4 .* via rx2, direct$`)
	wan, err := office.Gateway.Counters()
	must(t, err)
	if wan.SentBytes > longSize*3/2 {
		t.Errorf("%d bytes crossed the WAN for a file of %d", wan.SentBytes, longSize)
	}
}

func TestAFarSegmentWithASmallerMTU(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	testenv.RunIn(t, s.far.Gateway.Namespace, "ip link set "+lan.Downlink+" mtu 1280")
	file := harness.File(t, "a.bin", size)
	relay := s.relay()
	far := s.Receiver(farA, "--once")
	delivered(file, s.Sender("--receivers", "2", file), far)

	// Signatures hold only for packets of the sender's size.
	far = s.Receiver(farA, "--once", "--trust", trustFile)
	s.Sender("--sign-key", signingKey, harness.File(t, "b.bin", size)).Expect(0)
	relay.Await("lower the sender's --mtu")
	delivered(file, s.Sender("--receivers", "2", "--sign-key", signingKey, "--mtu", "1280", file), far)
}

func TestAWrongInterfaceIsAMistake(t *testing.T) {
	t.Parallel()
	relay := newSite(t).NewReceiver(gateway, "--iface", lan.Link, "--relay", "eth9").Start()
	relay.Expect(2)
	relay.Await(`no interface "eth9": give --relay one of .*lan1`)
}

func TestARelayOntoItsOwnSegmentTakesATransferOnce(t *testing.T) {
	t.Parallel()
	net := harness.NewLAN(t, lan.Config{Receivers: 3})
	relays := []*harness.Daemon{net.Receiver(0, "--relay", lan.Link), net.Receiver(1, "--relay", lan.Link)}
	plain := net.Receiver(2)
	// Any echo of the first transfer would come before the second has ended.
	for _, name := range []string{"a.bin", "b.bin"} {
		tx := net.Sender("--receivers", "3", harness.File(t, name, size))
		tx.Expect(0)
		tx.Await("verified by 3 of 3")
	}
	for _, rx := range append(relays, plain) {
		if reports := rx.Reports(2); len(reports) != 2 {
			t.Errorf("%s has had %d transfers", rx.Name, len(reports))
		}
	}
}

func TestRelaysDoNotWaitForEachOtherWhenTheSenderDies(t *testing.T) {
	t.Parallel()
	net := harness.NewLAN(t, lan.Config{Receivers: 2})
	file := harness.File(t, "a.bin", longSize)
	relays := net.Receivers("--once", "--relay", lan.Link, "--timeout", "4s")
	tx := net.Sender("--receivers", "2", "--rate", slowRate, singly, file)
	net.AwaitSent(mib)
	tx.Kill()
	for _, relay := range relays {
		relay.Expect(1)
	}
}

func TestARestartedRelayDoesNotFeedOnItsOwnWork(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	// The second relay sends back to where the first listens, with the help of another group.
	const otherGroup = "239.255.76.68:7667"
	file := harness.File(t, "a.bin", longSize)
	firstFlags := []string{"--once", "--out", t.TempDir(), "--iface", lan.Link, "--relay", lan.Link, "--relay-group", otherGroup}
	first := s.Receiver(gateway, firstFlags...)
	second := s.Receiver(neighbour, "--once", "--group", otherGroup, "--relay", lan.Link, "--relay-group", "239.255.76.67:7667")
	tx := s.Sender("--receivers", "2", "--rate", slowRate, singly, file)
	s.AwaitSent(longSize / 4)
	tx.Signal(syscall.SIGSTOP)
	first.Kill()

	first = s.Receiver(gateway, firstFlags...)
	first.Await("no transfer yet")
	tx.Signal(syscall.SIGCONT)
	delivered(file, tx, second)
	first.Expect(0)
	wantRows(t, tx.SenderReport().Receivers, table{"rx1": "verified", "rx2": "verified via rx1"})
}

func TestASecondRelayTakesOverItsSegment(t *testing.T) {
	t.Parallel()
	net := harness.NewLAN(t, lan.Config{Receivers: 3})
	const otherGroup = "239.255.76.68:7667"
	file := harness.File(t, "a.bin", longSize)
	relayFlags := []string{"--once", "--relay", lan.Link, "--relay-group", otherGroup}
	first := net.Receiver(0, relayFlags...)
	far := net.Receiver(2, "--once", "--group", otherGroup)
	tx := net.Sender("--receivers", "3", "--rate", slowRate, singly, "--timeout", "3s", file)
	far.Await("receiving")
	second := net.Receiver(1, relayFlags...)
	net.AwaitSent(longSize / 4)
	first.Kill()

	tx.Expect(1)
	tx.Await(`^ *rx3 .* verified +via rx2$`, "2 of the 3 expected")
	second.Expect(0)
	far.Expect(0)
	far.Holds(file)
	far.Await("goes on by another")
}

func TestARelayListensOnItsOtherInterface(t *testing.T) {
	testenv.Each(t, map[string]string{
		"no route to the group":        "ip route flush dev lan0 root 224.0.0.0/4",
		"a route into the far segment": "ip route add 239.0.0.0/8 dev lan1",
	}, func(t *testing.T, command string) {
		s := newSite(t)
		testenv.RunIn(t, s.far.Gateway.Namespace, command)
		file := harness.File(t, "a.bin", size)
		relay := s.Receiver(gateway, "--once", "--relay", lan.Downlink)
		far := s.Receiver(farA, "--once")
		relay.Await("listening .*interface=lan0")
		delivered(file, s.Sender("--receivers", "2", file), relay, far)
	})
}
