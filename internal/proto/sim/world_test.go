package sim

import (
	"bytes"
	"log/slog"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rlncast/rlncast/internal/app/daemon"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/proto/sender"
	"github.com/rlncast/rlncast/pkg/codec"
	"github.com/rlncast/rlncast/pkg/gf"
	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/units"
	"github.com/rlncast/rlncast/pkg/wire"
)

const (
	// headers is the bytes of Ethernet, IPv4 and UDP before each datagram.
	headers = 14 + 20 + 8
	// everyPathFits is the most that a datagram can carry on any path: the least MTU
	// of IPv6, less its header and UDP's.
	everyPathFits = 1280 - 40 - 8
	// maxDataOverhead is more than a data packet's header and encryption add to its payload.
	maxDataOverhead = 64

	// timeout is how long either end bears the other's silence.
	timeout = 30 * time.Second
	// never is a time that does not come.
	never = time.Duration(-1)
	// stepLimit ends a world that spins while its time stands still.
	stepLimit = 30_000_000

	mebibyte = 1 << 20
)

var (
	epoch      = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)
	senderAddr = netip.MustParseAddrPort("10.0.0.1:1")
	discard    = slog.New(slog.DiscardHandler)

	// standard is a sender's default code, and small is one that makes a test quick.
	standard = codec.Params{Code: codec.Systematic, Field: gf.GF256, K: 256, PacketSize: 1440, Seed: 1}
	small    = codec.Params{Code: codec.Systematic, Field: gf.GF256, K: 32, PacketSize: 200, Seed: 1}
)

// datagram is a message on the network. It is parsed once for all receivers.
type datagram struct {
	id      wire.TransferID
	message wire.Message
	size    int // with its headers
}

// world is one sender, its receivers and the network between them.
type world struct {
	t      testing.TB
	random *rand.Rand
	key    *wire.Key
	data   []byte
	cfg    sender.Config
	stream bool
	nodes  []*node
	// trickle gives each generation of a stream one byte.
	trickle bool
	// watch, if set, sees every datagram that the sender sends.
	watch func(datagram)
	// senderLateness, if set, says how late the sender wakes from a wait.
	senderLateness func(wait time.Duration) time.Duration

	timeline
	opener *wire.Opener

	source   *memorySource
	sender   *sender.Sender
	alarm    alarm
	report   report.Sender
	err      error
	endedAt  time.Duration
	feedback int // the bytes that receivers have sent, whether or not they arrived
}

// newWorld returns a world with default settings, to be changed before run.
func newWorld(t testing.TB, seed uint64, size int, links ...link) *world {
	w := &world{
		t:      t,
		random: rand.New(rand.NewPCG(seed, 0)),
		data:   make([]byte, size),
	}
	_, _ = rand.NewChaCha8([32]byte{byte(seed), byte(seed >> 8)}).Read(w.data)
	w.cfg = sender.Config{
		Params:     standard,
		Interleave: 8,
		Headers:    headers,
		Passes:     1,
		Receivers:  len(links),
		Wait:       time.Minute,
		Timeout:    timeout,
		Log:        discard,
		Labels:     daemon.Labels,
	}

	for i, l := range links {
		addr := netip.AddrFrom4([4]byte{10, 1, byte(i >> 8), byte(i)})
		w.nodes = append(w.nodes, &node{w: w, link: l, addr: addr})
	}
	return w
}

// smallWorld sends 200 generations in about 1.5 s.
func smallWorld(t testing.TB, links ...link) *world {
	w := newWorld(t, 1, 200*small.K*small.PacketSize, links...)
	w.cfg.Params = small
	w.cfg.Rate = 10 * units.Mbit
	return w
}

// oneWay makes the sender send at a fixed omega, and expect no answer.
func (w *world) oneWay(omega, passes int) *world {
	w.cfg.OneWay = true
	w.cfg.Omega = omega
	w.cfg.Pinned = true
	w.cfg.Passes = passes
	w.cfg.Receivers = 0
	return w
}

// run plays the world until nothing is left to happen, and fails if that takes too long.
func (w *world) run(limit time.Duration) {
	w.t.Helper()
	w.opener = wire.NewOpener(w.key)
	for _, n := range w.nodes {
		n.link.open(w.random.Uint64())
		if n.joinAt != never {
			w.at(n.joinAt, n.start)
		}
	}
	w.at(time.Millisecond, w.startSender)

	if !w.play(limit) {
		w.t.Fatalf("still running after %v: %+v", w.now, w.sender.Report(w.time()))
	}

	if w.source.held != 0 {
		w.t.Errorf("the sender still holds %d generations", w.source.held)
	}
}

// startSender starts a sender, in place of any that was running.
func (w *world) startSender() {
	layout := payload.LayoutOf(w.cfg.Params)
	w.source = newSource(w.data, layout, w.stream, func() int {
		if w.trickle {
			return 1
		}
		return 1 + w.random.IntN(2*layout.Bytes())
	})

	cfg := w.cfg
	cfg.ID = wire.TransferID(w.random.Uint64())
	cfg.Source = w.source
	cfg.Sealer = wire.NewSealer(w.key, cfg.ID, 1)
	cfg.Info = payload.Info{Kind: payload.File, Name: "image", Size: uint64(len(w.data)), Entries: 1}
	if w.stream {
		cfg.Info.Kind = payload.Stream
		cfg.Info.Size = 0
	}

	var err error
	w.sender, err = sender.New(cfg, w.time())
	if err != nil {
		w.t.Fatal(err)
	}
	w.cfg.ID = cfg.ID
	w.pollSender()
}

func (w *world) pollSender() {
	if w.endedAt > 0 {
		return
	}
	batch, wake := w.sender.Poll(w.time())
	if batch.Size > 0 {
		w.multicast(batch)
	}
	if w.sender.Done() {
		w.report = w.sender.Report(w.time())
		w.err = w.sender.Err()
		w.endedAt = w.now
		return
	}
	if wait := wake.Sub(w.time()); wait > 0 && w.senderLateness != nil {
		wake = wake.Add(w.senderLateness(wait))
	}
	w.wake(&w.alarm, wake, w.pollSender)
}

func (w *world) multicast(batch sender.Batch) {
	var all []datagram
	for b := range slices.Chunk(bytes.Clone(batch.Bytes), batch.Size) {
		d := w.open(b)
		all = append(all, d)
		if w.watch != nil {
			w.watch(d)
		}
	}

	for _, n := range w.nodes {
		if n.link.plain() {
			w.at(w.now+n.link.delay, func() { n.hear(all, true) })
			continue
		}
		for i, d := range all {
			n.link.carry(w.now, d, w.random, func(at time.Duration) {
				w.at(at, func() { n.hear(all[i:i+1], false) })
			})
		}
	}
}

func (w *world) open(b []byte) datagram { return openDatagram(w.t, w.opener, b, w.cfg.Params) }

// openDatagram parses a datagram into a message that the caller may keep.
func openDatagram(t testing.TB, opener *wire.Opener, b []byte, code codec.Params) datagram {
	id, m, err := opener.Open(b)
	switch original := m.(type) {
	case *wire.Data:
		m = new(*original)
	case *wire.Announce:
		m = new(*original)
	case *wire.Ack:
		m = &wire.Ack{Receipts: slices.Clone(original.Receipts)}
	case *wire.Status:
		s := *original
		s.Needs = slices.Clone(s.Needs)
		s.Delays = slices.Clone(s.Delays)
		s.Wants = slices.Clone(s.Wants)
		m = &s
	case *wire.Call:
		m = new(*original)
	case *wire.Answer:
		m = new(*original)
	case *wire.Roll:
		roll := *original
		roll.Rows = slices.Clone(roll.Rows)
		m = &roll
	default:
		t.Fatalf("a state machine sent a datagram that does not open: %v", err)
	}

	_, isData := m.(*wire.Data)
	if len(b) > everyPathFits && (!isData || len(b) > code.PacketSize+maxDataOverhead) {
		t.Errorf("a %T of %d bytes does not fit every path", m, len(b))
	}
	return datagram{id: id, message: m, size: len(b) + headers}
}

// delivered fails the test unless the sender succeeded and every receiver has the exact file.
func (w *world) delivered() {
	w.t.Helper()
	if w.err != nil {
		w.t.Errorf("the sender failed: %v\n%+v", w.err, w.report.Receivers)
	}
	for _, n := range w.nodes {
		n.whole()
	}
}

// expansion returns the bytes sent for each byte of the file.
func (w *world) expansion() float64 { return float64(w.report.Sent.Bytes) / float64(len(w.data)) }

// says fails the test unless there is an error that contains the text.
func says(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want an error that says %q", err, want)
	}
}
