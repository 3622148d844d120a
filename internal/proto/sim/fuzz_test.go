package sim

import (
	"math"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/proto/receiver"
	"github.com/rlncast/rlncast/internal/sys/must"
	"github.com/rlncast/rlncast/internal/text/glob"
	"github.com/rlncast/rlncast/pkg/codec"
	"github.com/rlncast/rlncast/pkg/gf"
	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/wire"
)

// dice turns a fuzzer's bytes into choices. When they run out, every choice is the first.
type dice []byte

func (d *dice) below(n int) int {
	if len(*d) == 0 {
		return 0
	}
	b := (*d)[0]
	*d = (*d)[1:]
	return int(b) % n
}

func (d *dice) flag() bool { return d.oneIn(2) }

// oneIn is true for one choice in n, which is not the first.
func (d *dice) oneIn(n int) bool { return d.below(n) == n-1 }

// roll returns one of the choices.
func roll[T any](d *dice, choices ...T) T { return choices[d.below(len(choices))] }

// edges are numbers at which some limit or some type ends.
var edges = []uint64{
	64, 255, 1 << 14, 1<<16 - 1, 1 << 20, 1<<24 - 1, 1 << 31,
	math.MaxUint32 - 1<<16, math.MaxUint32, 1 << 40,
}

// number is usually small, so that messages bear on each other, and sometimes at an edge.
func (d *dice) number(usual int) uint64 {
	if d.oneIn(8) {
		return roll(d, edges...)
	}
	return uint64(d.below(usual))
}

func (d *dice) duration() time.Duration {
	return roll(d, 0, time.Millisecond, 30*time.Millisecond, 600*time.Millisecond, 40*time.Second)
}

func seedFuzzer(f *testing.F) {
	for seed := range byte(150) {
		b := make([]byte, 1500)
		_, _ = rand.NewChaCha8([32]byte{seed}).Read(b)
		f.Add(b)
	}
}

// viaWire returns m as a reader would see it, or nil if a reader would refuse it.
func viaWire(m wire.Message) wire.Message {
	_, m, _ = wire.NewOpener(nil).Open(wire.NewSealer(nil, 0, 0).Seal(nil, m))
	return m
}

// announcement returns what stays the same in all the announcements of a transfer.
func (d *dice) announcement() wire.Announce {
	const noSuchField = 3
	return wire.Announce{
		OneWay:     d.flag(),
		Interleave: uint16(1 + d.number(3)),
		Kind:       uint8(1 + d.below(3)),
		Size:       d.number(256),
		Name:       roll(d, "a", "b"),
		Route:      d.route(),
		Params: codec.Params{
			Code:       codec.Code(1 + d.below(3)),
			Field:      roll(d, gf.GF256, gf.GF256, gf.GF2, noSuchField),
			K:          int(1 + d.number(3)),
			PacketSize: payload.MinPacketSize,
		},
	}
}

// progress returns an announcement of a transfer at any stage.
func (d *dice) progress(a wire.Announce) *wire.Announce {
	a.Idle = d.flag()
	a.Closing = d.oneIn(8)
	a.Final = d.flag()
	a.Elapsed = d.duration()
	a.Sent = d.number(64)
	a.Frontier = uint32(d.number(8))
	a.Floor = uint32(d.number(1))
	a.Deadline = uint16(d.number(8))
	a.Generations = uint32(d.number(8))
	a.Interval = d.duration()
	a.Spread = d.duration()
	a.Slot = d.duration()
	a.SomeEnded = d.flag()
	a.TakesRolls = d.flag()
	a.Gathering = d.flag()
	return &a
}

func (d *dice) ack(session uint64) *wire.Ack {
	receipt := wire.Receipt{
		Session: session,
		Pilot:   d.flag(),
		Done:    d.oneIn(8),
		Repeat:  d.oneIn(8),
		Delays:  uint32(d.number(8)),
		Roll:    d.number(4),
	}
	return &wire.Ack{Receipts: []wire.Receipt{receipt}}
}

// data returns a packet of a generation that has k packets, or sometimes one fewer.
func (d *dice) data(k int, sequence uint32) *wire.Data {
	data := &wire.Data{
		Generation: uint32(d.number(8)),
		Index:      uint32(d.number(6)),
		Deadline:   uint16(d.number(8)),
		K:          uint16(k),
		Sequence:   sequence,
		Payload:    make([]byte, payload.MinPacketSize),
	}
	if d.oneIn(4) {
		data.K--
	}
	return data
}

// observer checks what a fuzzed receiver does.
type observer struct {
	t         *testing.T
	openSinks int
	session   uint64          // of the latest report
	token     wire.TransferID // of the latest call
}

// newReceiver returns a receiver with any settings, which reports to the observer.
func (o *observer) newReceiver(d *dice) *receiver.Receiver {
	const maxTransfers = 2
	const maxDatagram = 1200

	cfg := receiverConfig(rand.NewPCG(1, 1), maxTransfers)
	cfg.Host = 1
	cfg.Once = d.flag()
	if d.oneIn(4) {
		cfg.Expect = must.Get(glob.Parse("a"))
	}
	cfg.Irreversible = cfg.Once && d.flag()
	if d.oneIn(4) {
		cfg.From = senderAddr
	}
	if d.oneIn(4) {
		cfg.Relay = &fuzzedRelay{dice: d}
	}

	cfg.Begin = func(_ wire.TransferID, a *wire.Announce, _ payload.Proofs) payload.Sink {
		o.openSinks++
		if o.openSinks > maxTransfers {
			o.t.Fatal("too many open transfers")
		}
		return newSink(&disk{}, a, stoppedClock)
	}
	cfg.Send = func(b []byte, _ netip.AddrPort) {
		id, m, err := wire.NewOpener(nil).Open(b)
		if err != nil || len(b) > maxDatagram {
			o.t.Fatalf("sent %d bytes: %v", len(b), err)
		}
		switch m := m.(type) {
		case *wire.Status:
			o.session = m.Session
		case *wire.Call:
			o.token = id
		}
	}
	cfg.Ended = func(outcome receiver.Outcome) {
		if outcome.Sink != nil {
			o.openSinks--
		}
	}
	return receiver.New(cfg, epoch)
}

// FuzzReceiver gives a receiver any messages at any times. It must keep its
// sinks' contract, send only what opens, and end every transfer once it hears no more.
func FuzzReceiver(f *testing.F) {
	seedFuzzer(f)
	f.Fuzz(func(t *testing.T, input []byte) {
		d := dice(input)
		seen := observer{t: t}
		r := seen.newReceiver(&d)
		transfers := []wire.Announce{d.announcement(), d.announcement(), d.announcement()}
		if d.flag() {
			// The last is another route of the one before it, whose id is 1.
			transfers[2] = transfers[1]
			transfers[1].Route = wire.Route{}
			transfers[2].Route = wire.Route{Original: 1, Direct: true}
		}

		now := epoch
		sequence := uint32(0)
		for len(d) > 0 {
			id := d.below(len(transfers))
			deliver := func(m wire.Message) {
				if parsed := viaWire(m); parsed != nil {
					r.Handle(now, wire.TransferID(id), parsed, senderAddr)
				}
			}

			switch d.below(9) {
			case 0:
				deliver(d.progress(transfers[id]))
			case 1:
				deliver(d.ack(seen.session))
			case 2:
				now = now.Add(d.duration())
				r.Dropped(uint32(d.below(2)))
			case 3:
				r.Handle(now, seen.token, d.answer(), senderAddr)
			default:
				sequence += uint32(d.number(4)) - 1
				deliver(d.data(transfers[id].Params.K, sequence))
			}
			if wake := r.Poll(now); !wake.After(now) {
				t.Fatal("it would spin")
			}
		}

		for range 3 {
			now = now.Add(timeout)
			r.Poll(now)
		}
		if seen.openSinks != 0 || !r.Idle() {
			t.Errorf("still open: %+v", r.Snapshots(now))
		}
	})
}

// states has Receiving most often, since that keeps a sender at work.
var states = []wire.State{
	wire.Receiving, wire.Receiving, wire.Receiving, wire.Receiving,
	wire.Preparing, wire.Verifying, wire.Verified, wire.Failed,
}

// status returns any report to a sender that has sent so many packets.
func (d *dice) status(serial, sent uint64) *wire.Status {
	s := &wire.Status{
		Session:     uint64(d.below(4)),
		Machine:     uint64(d.below(3)),
		Serial:      serial - d.number(2),
		State:       roll(d, states...),
		Hello:       d.flag(),
		WantsDigest: d.flag(),
		MoreDelays:  d.flag(),
		Through:     sent - min(sent, d.number(4)),
		Hold:        d.duration(),
		Received:    d.number(256),
		Overflowed:  d.number(8),
		Overrun:     d.number(8),
		Work:        d.number(256),
		Room:        uint32(d.number(8)),
		Limit:       uint32(d.number(64)) - 1,
		DelaysFrom:  uint32(d.number(32)),
		Host:        uint64(d.below(3)),
		Destination: uint64(d.below(2)),
		Age:         d.duration(),
		OnlyIfNew:   d.flag(),
		Previous:    uint64(d.below(4)),
	}
	s.Heard = s.Through - min(s.Through, d.number(2))

	for range d.below(4) {
		n := wire.Need{From: s.Horizon + uint32(d.number(8)), Count: 1, Deficit: uint16(d.number(4))}
		if n.Deficit == 0 {
			n.Count = uint32(d.number(64))
		}
		s.Needs = append(s.Needs, n)
		s.Horizon = n.From + n.Count
		s.Delays = append(s.Delays, uint16(d.number(8)))
	}
	return s
}

// FuzzSender gives a sender any reports at any times. It must keep its source's
// contract, send only what opens, and end once it hears no more.
func FuzzSender(f *testing.F) {
	seedFuzzer(f)
	f.Fuzz(func(t *testing.T, input []byte) {
		d := dice(input)
		w := newWorld(t, 1, 20*d.below(256))
		w.cfg.Params = codec.Params{
			Code:       codec.Code(1 + d.below(3)),
			Field:      gf.GF256,
			K:          1 + d.below(8),
			PacketSize: payload.MinPacketSize,
		}
		w.stream = d.flag()
		w.cfg.Interleave = 1 + d.below(4)
		w.cfg.Receivers = d.below(3)
		w.cfg.Wait = time.Second
		w.cfg.Timeout = time.Second

		serial := uint64(0)
		var speak func()
		speak = func() {
			serial++
			sent := w.sender.Report(w.time()).Sent
			if s, ok := viaWire(d.status(serial, sent.First+sent.Repair)).(*wire.Status); ok {
				w.sender.Handle(w.time(), s, senderAddr.Addr(), 100)
			}
			w.pollSender()
			if len(d) > 0 && w.endedAt == 0 {
				w.at(w.now+min(d.duration(), 300*time.Millisecond), speak)
			}
		}
		w.at(2*time.Millisecond, speak)
		w.run(2 * time.Minute)

		verified := slices.ContainsFunc(w.report.Receivers, func(p report.Peer) bool { return p.Verified })
		if w.err == nil && !verified {
			t.Error("success with no verified copy")
		}
	})
}
