package udp

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/rlncast/rlncast/internal/lab/lan"
	"github.com/rlncast/rlncast/test/testenv"
)

// reportPort is where a sender to group4 or group6 hears its receivers.
const reportPort = 7668

// askFrom opens a direct listener on a host, which asks a sender. It returns the request as the sender got it.
func askFrom(t *testing.T, h *lan.Host, cfg Config, tx end, at netip.Addr) (rx end, request Datagram) {
	t.Helper()
	cfg.Toward = netip.AddrPortFrom(at, reportPort)
	rx = listenOn(t, h, cfg)
	must(t, rx.SendDirect([]byte("ask"), cfg.Toward))
	return rx, expect(t, tx, []byte("ask"), 3)[0]
}

// answer sends a batch from a host to where a request came from.
func answer(t *testing.T, h *lan.Host, tx end, request Datagram, b []byte, size int) {
	t.Helper()
	must(t, h.Do(func() error {
		_, err := tx.SendBatchTo(b, size, request.From, request.To)
		return err
	}))
}

func TestAnswerComesFromTheAddressThatWasAsked(t *testing.T) {
	eachGroup(t, func(t *testing.T, cfg Config) {
		l := testenv.LAN(t, lan.Config{Receivers: 1})
		run(t, l.Sender.Namespace, "ip addr add 10.77.0.2/24 dev lan0", "ip addr add fd77::2/64 dev lan0 nodad")
		tx := dialOn(t, l.Sender, cfg)
		first := address(l.Sender, cfg)
		for _, asked := range []netip.Addr{first, first.Next(), first} {
			rx, request := askFrom(t, l.Receivers[0], cfg, tx, asked)
			if request.To != asked {
				t.Fatalf("the request went to %s, want %s", request.To, asked)
			}
			b := numbered(0, 40, 1400)
			answer(t, l.Sender, tx, request, b, 1400)
			for _, d := range expect(t, rx, b, 1400) {
				if !d.Direct || d.From != netip.AddrPortFrom(asked, reportPort) {
					t.Fatalf("asked %s: got a datagram from %s, direct %v", asked, d.From, d.Direct)
				}
			}
		}
	})
}

func TestHostsThatAreOffHoldUpNobody(t *testing.T) {
	for _, noOffload := range []bool{false, true} {
		l := testenv.LAN(t, lan.Config{Receivers: 1, Offload: true})
		cfg := Config{Group: group4, NoOffload: noOffload}
		tx := dialOn(t, l.Sender, cfg)
		rx, request := askFrom(t, l.Receivers[0], cfg, tx, l.Sender.IPv4)

		began := time.Now()
		// Three hosts do not answer ARP, one has no route, and one has a closed port.
		for _, to := range []string{"10.77.0.97:9", "10.77.0.98:9", "10.77.0.99:9", "10.99.0.1:9", "10.77.0.11:9"} {
			gone := Datagram{From: netip.MustParseAddrPort(to)}
			answer(t, l.Sender, tx, gone, make([]byte, 500*1400), 1400)
		}
		b := numbered(0, 40, 1400)
		answer(t, l.Sender, tx, request, b, 1400)
		expect(t, rx, b, 1400)
		must(t, tx.Send(b, 1400))
		expect(t, rx, b, 1400)

		if took := time.Since(began); took > stallLimit || tx.warnings() != 0 || tx.native().offload == noOffload {
			t.Errorf("took %v; offload %v; logged %v", took, tx.native().offload, tx.logs.All())
		}
	}
}

func TestNarrowPathToOneHostIsFragmented(t *testing.T) {
	eachGroup(t, func(t *testing.T, cfg Config) {
		l := testenv.LAN(t, lan.Config{Receivers: 2, Offload: true})
		tx := dialOn(t, l.Sender, cfg)
		narrow := address(l.Receivers[0], cfg)
		run(t, l.Sender.Namespace, "ip route add "+narrow.String()+" dev lan0 mtu 1300")

		for _, h := range l.Receivers {
			rx, request := askFrom(t, h, cfg, tx, address(l.Sender, cfg))
			b := numbered(0, 10, 1440)
			answer(t, l.Sender, tx, request, b, 1440)
			expect(t, rx, b, 1440)
		}
		if cfg.Portable {
			return
		}
		for host, lane := range tx.native().lanes.byHost {
			if lane.offload == (host == narrow) || !tx.native().offload {
				t.Errorf("offload to %s is %v, and to the group %v", host, lane.offload, tx.native().offload)
			}
		}
	})
}

func TestIdleLanesAreClosed(t *testing.T) {
	override(t, &maxLanes, 2)
	l := testenv.LAN(t, lan.Config{Receivers: 3})
	cfg := Config{Group: group4}
	tx := dialOn(t, l.Sender, cfg)
	for _, h := range l.Receivers {
		rx, request := askFrom(t, h, cfg, tx, l.Sender.IPv4)
		answer(t, l.Sender, tx, request, []byte("yes"), 3)
		hear(t, rx, "yes")
	}
	if open := tx.native().lanes.byHost; len(open) != 2 || open[l.Receivers[0].IPv4] != nil {
		t.Errorf("the open lanes are %v", open)
	}
}

func TestSubnetsFollowTheInterface(t *testing.T) {
	override(t, &checkEvery, time.Millisecond)
	host := testenv.LAN(t, lan.Config{}).Sender
	addInterface(t, host)
	tx := dialOn(t, host, Config{Group: group4})
	has := func(prefix string) (found bool) {
		must(t, host.Do(func() error {
			found = slices.Contains(tx.Subnets(), netip.MustParsePrefix(prefix))
			return nil
		}))
		return found
	}

	if !has("10.77.0.0/24") || !has("fd77::/64") || has("10.78.0.0/24") || has("127.0.0.0/8") {
		t.Errorf("the subnets are %v", tx.subnets.subnets)
	}
	eventually(t, "the link-local subnet is listed", func() bool { return has("fe80::/64") })
	run(t, host.Namespace, "ip addr add 10.80.0.1 peer 10.81.0.2 dev lan0")
	eventually(t, "the peer is listed", func() bool { return has("10.81.0.2/32") })
}

func TestAnswerCrossesANATWithANarrowLink(t *testing.T) {
	eachGroup(t, func(t *testing.T, cfg Config) {
		l := testenv.LAN(t, lan.Config{Receivers: 1})
		far, err := l.AddSegment(lan.SegmentConfig{Behind: l.Receivers[0], Receivers: 1, Forwarding: lan.Masqueraded})
		must(t, err)
		run(t, far.Gateway.Namespace, "ip link set "+lan.Downlink+" mtu 1300")
		tx := dialOn(t, l.Sender, cfg)
		rx, request := askFrom(t, far.Receivers[0], cfg, tx, address(l.Sender, cfg))

		// With IPv6 the first batch is lost, and tells the sender of the narrow link.
		b := numbered(0, 10, 1440)
		eventually(t, "a whole batch arrives", func() bool {
			answer(t, l.Sender, tx, request, b, 1440)
			return len(collect(t, rx, 10, 100*time.Millisecond)) >= 10
		})
		cfg.Interface = lan.Link
		beside := listenOn(t, l.Receivers[0], cfg)
		must(t, tx.Send(b, 1440))
		expect(t, beside, b, 1440)
	})
}
