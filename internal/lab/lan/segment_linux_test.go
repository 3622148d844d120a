package lan_test

import (
	"net"
	"net/netip"
	"testing"
	"time"

	"github.com/rlncast/rlncast/internal/lab/lan"
	"github.com/rlncast/rlncast/test/testenv"
)

// batch is how many datagrams send puts in one batch.
const batch = 40

func addSegment(t *testing.T, l *lan.LAN, behind *lan.Host, f lan.Forwarding) *lan.Segment {
	t.Helper()
	s, err := l.AddSegment(lan.SegmentConfig{Behind: behind, Receivers: 1, Forwarding: f})
	must(t, err)
	return s
}

// bind opens a socket on one of a host's addresses.
func bind(t *testing.T, h *lan.Host, a netip.Addr) (c *net.UDPConn) {
	t.Helper()
	must(t, h.Do(func() (err error) {
		c, err = net.ListenUDP("udp", &net.UDPAddr{IP: a.AsSlice()})
		return err
	}))
	t.Cleanup(func() { _ = c.Close() })
	return c
}

func addressOf(c *net.UDPConn) netip.AddrPort { return c.LocalAddr().(*net.UDPAddr).AddrPort() }

// pass sends a datagram to an address. It returns the origin that receiver sees, or the zero value if nothing comes.
func pass(sender, receiver *net.UDPConn, to netip.AddrPort) netip.AddrPort {
	if _, err := sender.WriteToUDPAddrPort([]byte("x"), to); err != nil {
		return netip.AddrPort{}
	}
	_ = receiver.SetReadDeadline(time.Now().Add(300 * time.Millisecond))
	_, from, _ := receiver.ReadFromUDPAddrPort(make([]byte, 1))
	return from
}

func reaches(sender, receiver *net.UDPConn) bool {
	return pass(sender, receiver, addressOf(receiver)) == addressOf(sender)
}

// eachFamily runs a test with a function that opens a socket of one family on a host.
func eachFamily(t *testing.T, test func(t *testing.T, on func(*lan.Host) *net.UDPConn)) {
	t.Run("ipv4", func(t *testing.T) { test(t, func(h *lan.Host) *net.UDPConn { return bind(t, h, h.IPv4) }) })
	t.Run("ipv6", func(t *testing.T) { test(t, func(h *lan.Host) *net.UDPConn { return bind(t, h, h.IPv6) }) })
}

func TestOnlyItsGatewayReachesAnIsolatedSegment(t *testing.T) {
	eachFamily(t, func(t *testing.T, on func(*lan.Host) *net.UDPConn) {
		l := testenv.LAN(t, lan.Config{Receivers: 1})
		s := addSegment(t, l, l.Receivers[0], lan.Isolated)
		far := s.Receivers[0]
		if far != l.Receivers[1] || far.Name != "rx2" || far.IPv4.String() != "10.77.1.11" {
			t.Errorf("the new host is %s at %s", far.Name, far.IPv4)
		}
		if !reaches(on(s.Gateway), on(far)) || !reaches(on(l.Sender), on(l.Receivers[0])) {
			t.Error("the gateway is not on both segments")
		}
		if reaches(on(l.Sender), on(far)) || reaches(on(far), on(l.Sender)) {
			t.Error("a datagram crossed the gateway")
		}
	})
}

func TestRoutersForwardUnicastOnly(t *testing.T) {
	eachFamily(t, func(t *testing.T, on func(*lan.Host) *net.UDPConn) {
		l := testenv.LAN(t, lan.Config{Receivers: 1})
		middle := addSegment(t, l, l.Receivers[0], lan.Routed).Receivers[0]
		far := addSegment(t, l, middle, lan.Routed).Receivers[0]
		must(t, far.Down())
		must(t, far.Up())
		if !reaches(on(l.Sender), on(far)) || !reaches(on(far), on(l.Sender)) {
			t.Error("two routers do not join the ends")
		}

		member := listen(t, middle, group4)
		send(t, l.Sender, group4, 1, 100)
		if got := count(member, batch); got != 0 {
			t.Errorf("%d multicast datagrams crossed a router", got)
		}
	})
}

func TestNATLetsInOnlyAnswers(t *testing.T) {
	eachFamily(t, func(t *testing.T, on func(*lan.Host) *net.UDPConn) {
		l := testenv.LAN(t, lan.Config{Receivers: 1})
		inside := on(addSegment(t, l, l.Receivers[0], lan.Masqueraded).Receivers[0])
		outside := on(l.Sender)
		if reaches(outside, inside) {
			t.Error("a datagram came in unasked")
		}

		seen := pass(inside, outside, addressOf(outside))
		if seen.Addr() != addressOf(on(l.Receivers[0])).Addr() {
			t.Fatalf("the request came from %s", seen)
		}
		if pass(on(l.Sender), inside, seen).IsValid() {
			t.Error("an answer from another port came in")
		}
		if pass(outside, inside, seen) != addressOf(outside) {
			t.Error("the answer did not come in")
		}
	})
}

func TestEachSideOfAGatewayHasItsOwnLoss(t *testing.T) {
	l := testenv.LAN(t, lan.Config{Receivers: 1})
	upper := l.Receivers[0]
	s := addSegment(t, l, upper, lan.Isolated)
	on := func(h *lan.Host) *net.UDPConn { return bind(t, h, h.IPv4) }

	must(t, s.Gateway.SetLoss(1))
	must(t, upper.SetLoss(0))
	if reaches(on(s.Receivers[0]), on(s.Gateway)) || !reaches(on(l.Sender), on(upper)) {
		t.Error("the loss is not on the lower side alone")
	}
}

func TestPortDropsMulticastOnRequest(t *testing.T) {
	l := testenv.LAN(t, lan.Config{Receivers: 2})
	host := l.Receivers[0]
	for _, group := range []netip.AddrPort{group4, group6} {
		here := listen(t, host, group)
		beside := listen(t, l.Receivers[1], group)
		for _, drop := range []bool{true, false} {
			must(t, host.DropMulticast(drop))
			send(t, l.Sender, group, 1, 100)
			want := batch
			if drop {
				want = 0
			}
			if got, other := count(here, batch), count(beside, batch); got != want || other != batch {
				t.Errorf("%s, drop %v: the host got %d datagrams, and its neighbour %d", group, drop, got, other)
			}
			if !reaches(bind(t, l.Sender, l.Sender.IPv4), bind(t, host, host.IPv4)) {
				t.Errorf("drop %v: unicast does not pass", drop)
			}
		}
	}
}
