package signed

import (
	"bytes"
	"math/rand/v2"
	"net"
	"net/netip"
	"runtime"
	"sync"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/rlncast/rlncast/internal/lab/lan"
	"github.com/rlncast/rlncast/pkg/wire"
)

// The sender and the receiver use different groups, so only the forger joins them.
var (
	senderGroup   = netip.MustParseAddrPort("239.255.76.68:7700")
	receiverGroup = netip.MustParseAddrPort("239.255.76.67:7667")
)

const (
	datagramRoom = 1 << 16
	// socketRoom holds a whole transfer, so that a busy machine causes no loss of its own.
	socketRoom = 32 << 20
)

// rule returns the messages to pass on in place of one from the sender. It may change and keep that one.
type rule func(wire.Message) []wire.Message

// recorded is a message that the sender has sent.
type recorded struct {
	id      wire.TransferID
	message wire.Message
}

// forger passes on what the sender sends, as its rule has it. A forgery thus
// arrives at the same place in a transfer on any machine.
type forger struct {
	key  *wire.Key
	back *net.UDPConn // It faces the receiver.

	mu      sync.Mutex
	rule    rule
	struck  bool // The rule has changed a message.
	tape    []recorded
	sealers map[wire.TransferID]*wire.Sealer
	senders map[wire.TransferID]netip.AddrPort
}

// newForger opens its sockets on a host of the test's own network.
func newForger(t *testing.T, host *lan.Host, key *wire.Key) *forger {
	f := &forger{key: key, sealers: map[wire.TransferID]*wire.Sealer{}, senders: map[wire.TransferID]netip.AddrPort{}}
	var front *net.UDPConn
	must(t, host.Do(func() error {
		link, err := net.InterfaceByName(lan.Link)
		if err != nil {
			return err
		}
		front, err = net.ListenMulticastUDP("udp4", link, net.UDPAddrFromAddrPort(senderGroup))
		if err != nil {
			return err
		}
		f.back, err = net.ListenUDP("udp4", &net.UDPAddr{IP: host.IPv4.AsSlice()})
		return err
	}))
	enlarge(t, front)

	var pumps sync.WaitGroup
	pumps.Go(func() {
		stayOnOneProcessor()
		f.pump(front, f.fromSender)
	})
	pumps.Go(func() { f.pump(f.back, f.fromReceiver) })
	t.Cleanup(func() {
		must(t, front.Close())
		must(t, f.back.Close())
		pumps.Wait()
	})
	return f
}

func enlarge(t *testing.T, conn *net.UDPConn) {
	raw, err := conn.SyscallConn()
	must(t, err)
	must(t, raw.Control(func(fd uintptr) {
		_ = unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, socketRoom) // A user namespace may not.
	}))
}

// stayOnOneProcessor keeps the goroutine's packets in order, since the kernel queues them by
// processor. A forgery that was overtaken might come too late to matter. The thread ends with the goroutine.
func stayOnOneProcessor() {
	runtime.LockOSThread()
	var allowed, chosen unix.CPUSet
	if unix.SchedGetaffinity(0, &allowed) != nil {
		return
	}
	for skip, cpu := rand.N(allowed.Count()), 0; skip >= 0; cpu++ {
		if allowed.IsSet(cpu) {
			chosen.Zero()
			chosen.Set(cpu)
			skip--
		}
	}
	_ = unix.SchedSetaffinity(0, &chosen) // Packets are seldom out of order even so.
}

// pump handles each datagram that can be opened, until the socket is closed.
func (f *forger) pump(in *net.UDPConn, handle func(wire.TransferID, wire.Message, netip.AddrPort)) {
	buffer := make([]byte, datagramRoom)
	opener := wire.NewOpener(f.key)
	for {
		n, from, err := in.ReadFromUDPAddrPort(buffer)
		if err != nil {
			return
		}
		if id, m, err := opener.Open(buffer[:n]); err == nil {
			f.mu.Lock()
			handle(id, m, from)
			f.mu.Unlock()
		}
	}
}

func (f *forger) fromSender(id wire.TransferID, m wire.Message, from netip.AddrPort) {
	f.senders[id] = from
	f.tape = append(f.tape, recorded{id, clone(m)})
	passed := []wire.Message{m}
	if f.rule != nil {
		passed = f.rule(clone(m))
		if len(passed) != 1 || !bytes.Equal(encode(passed[0]), encode(m)) {
			f.struck = true
		}
	}
	for _, message := range passed {
		f.send(id, message, receiverGroup)
	}
}

func (f *forger) fromReceiver(id wire.TransferID, m wire.Message, _ netip.AddrPort) {
	f.send(id, m, f.senders[id])
}

func (f *forger) send(id wire.TransferID, m wire.Message, to netip.AddrPort) {
	if f.sealers[id] == nil {
		f.sealers[id] = wire.NewSealer(f.key, id, rand.Uint64())
	}
	_, _ = f.back.WriteToUDPAddrPort(f.sealers[id].Seal(nil, m), to) // A failure is one more loss.
}

// apply replaces the rule. With nil, everything is passed on as it is.
func (f *forger) apply(r rule) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.rule = r
	f.struck = false
}

// foundNothing reports whether there is a rule that has not changed, dropped or added any message.
func (f *forger) foundNothing() bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.rule != nil && !f.struck
}

// takeTape returns all that senders have sent since the last call.
func (f *forger) takeTape() []recorded {
	f.mu.Lock()
	defer f.mu.Unlock()
	tape := f.tape
	f.tape = nil
	return tape
}

// play sends a recording to the receiver.
func (f *forger) play(tape []recorded) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, r := range tape {
		f.send(r.id, r.message, receiverGroup)
	}
}

func encode(m wire.Message) []byte { return wire.NewSealer(nil, 1, 0).Seal(nil, m) }

// clone returns a copy of a message that shares no memory with it.
func clone[M wire.Message](m M) M {
	_, copied, err := wire.NewOpener(nil).Open(encode(m))
	if err != nil {
		panic(err)
	}
	return copied.(M)
}
