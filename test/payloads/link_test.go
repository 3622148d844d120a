//go:build linux

package payloads

import (
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"slices"
	"syscall"
	"testing"

	"github.com/rlncast/rlncast/test/harness"
)

// With smallGenerations and no key, a generation is k packets of packetSize bytes.
const (
	k          = 32
	packetSize = 1440
	generation = k * packetSize
)

// headerRoom is more than the headers of a packed generation take, if its bytes are random.
const headerRoom = 64

// plainForm are the sender's flags for the plain form, in which each generation has a fixed place.
var plainForm = []string{"--omega", "0"}

// datagramRoom holds any datagram at an MTU of 1,500.
const datagramRoom = 2048

var smallGenerations = []string{"--k", fmt.Sprint(k), "--mtu", "1500"}

// link is a path over loopback from senders to one receiver at a time.
type link struct {
	t        *testing.T
	daemons  *harness.Network
	entrance netip.AddrPort // Senders send to this address.
	exit     netip.AddrPort // The receiver listens on this address.
	out      string         // This is the receiver's folder.
	txFlags  []string
}

func newLink(t *testing.T) *link {
	t.Helper()
	port := reservePort(t)
	return &link{t: t, daemons: harness.Loopback(t), entrance: port, exit: port, out: t.TempDir()}
}

// reservePort returns a UDP port that stays the test's own while its receiver is
// dead. The kernel gives out none so low, and a TCP listener of the same number
// keeps other tests off it. It is even, since a sender takes the port after its group's.
func reservePort(t *testing.T) netip.AddrPort {
	t.Helper()
	// A child that another test forked would hold the probe's port until its exec.
	syscall.ForkLock.RLock()
	defer syscall.ForkLock.RUnlock()

	// Linux's ephemeral ports start at 32768 by default.
	const (
		firstPort = 20_000
		evenPorts = 6_000
		attempts  = 100
	)
	loopback := netip.MustParseAddr("127.0.0.1")
	for range attempts {
		port := netip.AddrPortFrom(loopback, uint16(firstPort+2*rand.IntN(evenPorts)))
		claim, err := net.ListenTCP("tcp4", net.TCPAddrFromAddrPort(port))
		if err != nil {
			continue
		}
		t.Cleanup(func() { claim.Close() })
		if probe, err := net.ListenUDP("udp4", net.UDPAddrFromAddrPort(port)); err == nil {
			must(t, probe.Close())
			return port
		}
	}
	t.Fatal("no free port on 127.0.0.1")
	return netip.AddrPort{}
}

// socket opens a UDP socket on a port that is reserved for the test.
func socket(t *testing.T, port netip.AddrPort) *net.UDPConn {
	t.Helper()
	conn, err := net.ListenUDP("udp4", net.UDPAddrFromAddrPort(port))
	must(t, err)
	t.Cleanup(func() { conn.Close() })
	must(t, conn.SetReadBuffer(4<<20))
	return conn
}

// newReceiver is receiver without the start.
func (l *link) newReceiver(args ...string) *harness.Daemon {
	l.t.Helper()
	rx := l.daemons.NewReceiver(0, append([]string{"--group", l.exit.String()}, args...)...)
	rx.Cmd.Dir = l.out
	return rx
}

// receiver starts rlnc-rx in the link's folder, and waits until it listens.
func (l *link) receiver(args ...string) *harness.Daemon {
	l.t.Helper()
	return listening(l.newReceiver(args...))
}

func listening(rx *harness.Daemon) *harness.Daemon {
	rx.Start().Await("listening")
	return rx
}

// newSender is sender without the start.
func (l *link) newSender(args ...string) *harness.Daemon {
	l.t.Helper()
	return l.daemons.NewSender(slices.Concat([]string{"--group", l.entrance.String()}, l.txFlags, args)...)
}

// sender starts rlnc-tx for one receiver.
func (l *link) sender(args ...string) *harness.Daemon {
	l.t.Helper()
	return l.newSender(append([]string{"--receivers", "1"}, args...)...).Start()
}

// send runs a sender that must succeed.
func (l *link) send(args ...string) *harness.Daemon {
	l.t.Helper()
	tx := l.sender(args...)
	tx.Expect(0)
	return tx
}

// refused checks that a sender fails, with the receiver's reason below its table
// and in its report.
func refused(t *testing.T, tx *harness.Daemon, reason string) {
	t.Helper()
	tx.Expect(1)
	tx.Await(`^ *rx1 .* failed$`, `^rx1: .*`+reason)
	r := tx.SenderReport()
	if r.Complete || len(r.Receivers) != 1 || r.Receivers[0].Verified || r.Receivers[0].Error == "" {
		t.Fatalf("the sender's report hides the failure: %+v", r)
	}
}
