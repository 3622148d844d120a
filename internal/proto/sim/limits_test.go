package sim

import (
	"math/rand/v2"
	"net/netip"
	"runtime"
	"testing"
	"time"

	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/proto/receiver"
	"github.com/rlncast/rlncast/pkg/units"
	"github.com/rlncast/rlncast/pkg/wire"
)

// unready returns a daemon whose sinks never finish preparing.
func unready() *receiver.Receiver {
	cfg := receiverConfig(rand.NewPCG(1, 0), 4)
	cfg.Send = func([]byte, netip.AddrPort) {}
	cfg.Ended = func(receiver.Outcome) {}
	cfg.Begin = func(_ wire.TransferID, a *wire.Announce, _ payload.Proofs) payload.Sink {
		s := newSink(&disk{}, a, stoppedClock)
		s.progress.Phase = payload.Preparing
		return s
	}
	return receiver.New(cfg, epoch)
}

// singles announces a large file in generations of one packet.
func singles(packetSize int) wire.Announce {
	p := small
	p.K = 1
	p.PacketSize = packetSize
	return wire.Announce{
		Params:     p,
		Interleave: 1,
		Kind:       uint8(payload.File),
		Size:       1e6 * uint64(packetSize),
		Deadline:   1,
	}
}

func TestTransfersThatArePreparingShareTheMemory(t *testing.T) {
	r := unready()
	a := singles(payload.MaxPacketSize)
	d := wire.Data{Deadline: 1, K: 1, Payload: make([]byte, a.Params.PacketSize)}
	for id := range wire.TransferID(2) {
		r.Handle(epoch, id, &a, senderAddr)
		r.Poll(epoch)
		for g := range uint32(5000) {
			d.Generation = g
			d.Sequence = g
			r.Handle(epoch, id, &d, senderAddr)
		}
	}

	var kept units.Size
	for _, s := range r.Snapshots(epoch) {
		kept += s.Covered
	}
	if kept < 40*units.MiB || kept > 48*units.MiB {
		t.Errorf("%v in decoders", kept)
	}
}

func TestEndedTransfersKeepLittle(t *testing.T) {
	const transfers = 20
	live := func() int64 {
		var m runtime.MemStats
		runtime.GC()
		runtime.GC() // The second collection empties every sync.Pool.
		runtime.ReadMemStats(&m)
		return int64(m.HeapAlloc)
	}

	r := unready()
	now := epoch
	before := live()
	for id := range wire.TransferID(transfers) {
		// Many generations are in outage, and the sender never acknowledges their delays.
		a := singles(payload.MinPacketSize)
		r.Handle(now, id, &a, senderAddr)
		for a.Frontier < 60_000 {
			a.Sent += 10_000
			a.Frontier += 10_000
			a.Closing = a.Frontier == 60_000
			r.Handle(now, id, &a, senderAddr)
		}
		r.Poll(now)
		now = now.Add(time.Second)
		r.Poll(now)
	}

	each := (live() - before) / transfers
	open := len(r.Snapshots(now))
	if each > 32<<10 || open > 0 {
		t.Errorf("%d bytes for each transfer, and %d still open", each, open)
	}
}

func TestEndlessFeedbackEnds(t *testing.T) {
	forgeries := map[string]func(*wire.Status){
		"always lacking":   func(s *wire.Status) { s.Needs = []wire.Need{{From: 0, Count: 200}} },
		"always preparing": func(s *wire.Status) { s.State = wire.Preparing },
		"always verifying": func(s *wire.Status) { s.State = wire.Verifying },
		"never any room":   func(s *wire.Status) { s.Room = 0 },
		"always new":       func(s *wire.Status) { s.Session = s.Serial },
		"always more": func(s *wire.Status) {
			s.State = wire.Verified
			s.MoreDelays = true
		},
	}
	for name, forge := range forgeries {
		t.Run(name, func(t *testing.T) {
			w := smallWorld(t)
			serial := uint64(0)
			var speak func()
			speak = func() {
				serial++
				sent := w.sender.Report(w.time()).Sent
				s := wire.Status{
					Serial:   serial,
					Hello:    true,
					Received: 1,
					State:    wire.Receiving,
					Work:     serial,
					Room:     50,
					Limit:    1000,
					Horizon:  200,
					Through:  sent.First + sent.Repair,
				}
				forge(&s)

				w.sender.Handle(w.time(), &s, senderAddr.Addr(), 100)
				w.pollSender()
				if w.endedAt == 0 {
					w.at(w.now+400*time.Millisecond, speak)
				}
			}

			w.at(time.Second, speak)
			w.run(15 * time.Minute)
			says(t, w.err, "gave up")
		})
	}
}

func TestLongReportsAreNotKept(t *testing.T) {
	const sessions = 200
	w := smallWorld(t)
	w.opener = wire.NewOpener(nil)
	w.startSender()

	// This many needs still fit in one datagram.
	s := wire.Status{Serial: 1, Hello: true, Needs: make([]wire.Need, 30_000), Horizon: 30_000}
	for i := range s.Needs {
		s.Needs[i] = wire.Need{From: uint32(i), Count: 1, Deficit: 1}
	}

	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	for session := range uint64(sessions) {
		s.Session = session
		w.sender.Handle(w.time(), &s, senderAddr.Addr(), 60_100)
	}
	runtime.ReadMemStats(&after)
	if each := (after.TotalAlloc - before.TotalAlloc) / sessions; each > 16<<10 {
		t.Errorf("%d bytes for each receiver", each)
	}
}
