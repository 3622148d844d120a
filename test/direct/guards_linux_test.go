package direct

import (
	"errors"
	"net"
	"net/netip"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/rlncast/rlncast/internal/lab/lan"
	"github.com/rlncast/rlncast/pkg/wire"
	"github.com/rlncast/rlncast/test/harness"
	"github.com/rlncast/rlncast/test/testenv"
)

var reportPort = netip.MustParseAddrPort(sender + ":7668")

func TestNoDataGoesOutsideTheAdmittedNetworks(t *testing.T) {
	type barred struct {
		flags []string
		host  int
	}
	testenv.Each(t, map[string]barred{
		"another subnet":     {nil, 1},
		"not in the list":    {[]string{"--unicast", "10.77.1.12,10.77.0.0/24"}, 1},
		"none":               {[]string{"--unicast", "none"}, 0},
		"left out of a list": {[]string{"--unicast", "10.77.1.0/24"}, 0},
	}, func(t *testing.T, b barred) {
		const (
			atSender   = "can get only the multicast: add its network to --unicast"
			atReceiver = "sends no unicast to this address: .* --unicast"
		)
		n := behindGateway(t, lan.Routed)
		n.DropMulticast(0, true)
		rx := asking(n, b.host)
		tx := n.Sender(append(b.flags, "--wait", "2s", harness.File(t, "a.bin", 4*mib))...)
		tx.Expect(1)
		wantOnce(t, tx, atSender)
		wantOnce(t, rx, atReceiver)
		wantAtMost(t, "the receiver's link", received(t, n, b.host), chatter)
	})
}

// transparently lets a socket have the address of another host of the test's network.
var transparently = net.ListenConfig{Control: func(_, _ string, raw syscall.RawConn) (err error) {
	controlErr := raw.Control(func(fd uintptr) { err = unix.SetsockoptInt(int(fd), unix.SOL_IP, unix.IP_TRANSPARENT, 1) })
	return errors.Join(err, controlErr)
}}

func TestAForgedCallBringsItsVictimNoMoreThanItself(t *testing.T) {
	t.Parallel()
	const (
		calls = 50
		token = 7
	)
	n := newLAN(t, 1, 2)
	forger := n.Hosts.Receivers[1]
	victim := n.Hosts.Receivers[2]
	victimAddress := netip.AddrPortFrom(victim.IPv4, 5000).String()
	victimSocket := socket(t, victim, net.ListenConfig{}, victimAddress)
	forgedSocket := socket(t, forger, transparently, victimAddress)
	ownSocket := socket(t, forger, net.ListenConfig{}, ":5001")
	file := harness.File(t, "a.bin", mib)
	tx := n.Sender(file)
	tx.Await("waiting for receivers")

	// The forger uses the cookie that it gets for its own address.
	sealer := wire.NewSealer(nil, token, 1)
	_, err := ownSocket.WriteToUDPAddrPort(sealer.Seal(nil, &wire.Call{}), reportPort)
	must(t, err)
	_, answer := nextAnswer(t, ownSocket)
	call := sealer.Seal(nil, &wire.Call{Unicast: true, Cookie: answer.Cookie})
	for range calls {
		_, err := forgedSocket.WriteToUDPAddrPort(call, reportPort)
		must(t, err)
		if size, _ := nextAnswer(t, victimSocket); size > len(call) {
			t.Fatalf("a call of %d bytes brought %d", len(call), size)
		}
	}

	delivered(file, tx, n.Receiver(0, "--once"))
	must(t, victimSocket.SetReadDeadline(time.Now().Add(100*time.Millisecond)))
	if size, err := victimSocket.Read(make([]byte, kib)); err == nil {
		t.Errorf("the victim got a further datagram of %d bytes", size)
	}
}

// nextAnswer requires the socket's next datagram to be an answer, and returns its size too.
func nextAnswer(t *testing.T, conn *net.UDPConn) (int, *wire.Answer) {
	t.Helper()
	buffer := make([]byte, 2*kib)
	must(t, conn.SetReadDeadline(time.Now().Add(time.Minute)))
	size, err := conn.Read(buffer)
	must(t, err)
	_, m, err := wire.NewOpener(nil).Open(buffer[:size])
	must(t, err)
	answer, ok := m.(*wire.Answer)
	if !ok {
		t.Fatalf("got a %T, want an answer", m)
	}
	return size, answer
}

func TestAReceiverThatVanishesIsSentNoMoreAndHoldsNobodyUp(t *testing.T) {
	t.Parallel()
	const size = 16 * mib
	n := newLAN(t, 1, 1)
	must(t, n.Hosts.Receivers[1].ShapePort(lan.Shape{BitsPerSecond: 10 * mbit, Burst: 32 * kib}))
	file := harness.File(t, "a.bin", size)
	member := n.Receiver(0, "--once")
	rx := asking(n, 1)
	// A sender finishes the block that it has begun, so the blocks are made small.
	tx := n.Sender("--receivers", "2", "--timeout", "4s", "--k", "32", "--interleave", "1", file)
	awaitReceived(t, n, 1, mib)
	rx.Kill()
	before := received(t, n, 1)

	member.Expect(0)
	member.Holds(file)
	tx.Expect(1)
	wantOnce(t, tx, "receiver went silent")
	// To go on until the timeout would take the path's 10 Mbit/s for four seconds, which is 4.8 MiB.
	wantAtMost(t, "the receiver's link afterwards", received(t, n, 1)-before, 3*mib)
}

func TestTheSenderTellsOfAReceiverWithAnotherKey(t *testing.T) {
	type keys struct {
		sender, receiver bool
		problem          string
	}
	testenv.Each(t, map[string]keys{
		"different":            {true, true, "a different key"},
		"only at the sender":   {true, false, "no key"},
		"only at the receiver": {false, true, "a key, and this sender has none"},
	}, func(t *testing.T, k keys) {
		keyFlags := func(has bool) []string {
			if !has {
				return nil
			}
			return []string{"--key-file", harness.Key(t)}
		}
		n := newLAN(t, 0, 1)
		rx := asking(n, 0, keyFlags(k.receiver)...)
		tx := n.Sender(append(keyFlags(k.sender), harness.File(t, "a.bin", mib))...)
		rx.Await("no transfer yet.* the same --key-file")
		tx.Await("a receiver asks with " + k.problem + ".* address=10.77.0.11")
		wantOnce(t, tx, "a receiver asks with")
	})
}

func TestTheHintOfAReceiverThatHearsNothingMentionsFrom(t *testing.T) {
	t.Parallel()
	rx := newLAN(t, 0, 1).Receiver(0, "--once", "--wait", "300ms")
	rx.Expect(1)
	wantOnce(t, rx, "give --from the sender's address")
}
