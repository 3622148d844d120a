package sim

import (
	"math/rand/v2"
	"net/netip"
	"testing"
	"time"

	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/proto/receiver"
	"github.com/rlncast/rlncast/pkg/units"
	"github.com/rlncast/rlncast/pkg/wire"
)

// announcer is a sender that only announces.
type announcer struct {
	id       wire.TransferID
	from     netip.AddrPort
	first    time.Duration
	every    time.Duration
	announce wire.Announce
}

// offering returns a sender that has just started. If old is set, it has slowed
// down instead, as a sender of the first release does after ten seconds.
func offering(id byte, name string, first time.Duration, old bool) announcer {
	a := announcer{
		id:    wire.TransferID(id),
		from:  netip.AddrPortFrom(netip.AddrFrom4([4]byte{10, 0, 0, id}), 1),
		first: first,
		every: 20 * time.Millisecond,
		announce: wire.Announce{
			Idle:          true,
			Params:        standard,
			Interleave:    8,
			Kind:          uint8(payload.File),
			Name:          name,
			Size:          1,
			PilotInterval: 15 * time.Millisecond,
		},
	}
	if old {
		a.every = 200 * time.Millisecond
		a.announce.PilotInterval = a.every
	}
	return a
}

// heard is what a receiver for a device did about some senders.
type heard struct {
	taken   string
	takenAt time.Duration
	err     error
	hellos  map[netip.AddrPort]int
}

// listenTo lets a receiver for a device hear the senders for five seconds.
func listenTo(senders ...announcer) heard {
	var now time.Duration
	h := heard{hellos: map[netip.AddrPort]int{}}

	cfg := receiverConfig(rand.NewPCG(1, 1), 4)
	cfg.Host = 1
	cfg.Once = true
	cfg.Irreversible = true
	cfg.Begin = func(_ wire.TransferID, a *wire.Announce, _ payload.Proofs) payload.Sink {
		h.taken = a.Name
		h.takenAt = now
		return newSink(&disk{}, a, func() time.Duration { return now })
	}
	cfg.Send = func(b []byte, to netip.AddrPort) {
		_, m, _ := wire.NewOpener(nil).Open(b)
		if _, hello := m.(*wire.Status); hello {
			h.hellos[to]++
		}
	}
	cfg.Ended = func(o receiver.Outcome) { h.err = o.Err }
	r := receiver.New(cfg, epoch)

	for ; now < 5*time.Second; now += time.Millisecond {
		for _, s := range senders {
			if now >= s.first && (now-s.first)%s.every == 0 {
				r.Handle(epoch.Add(now), s.id, new(s.announce), s.from)
			}
		}
		r.Poll(epoch.Add(now))
	}
	return h
}

func TestTwoOffersAreNeverGuessedBetween(t *testing.T) {
	const ms = time.Millisecond
	cases := map[string][]announcer{
		"both were waiting":            {offering(1, "a", 5*ms, false), offering(2, "b", 15*ms, false)},
		"both have slowed down":        {offering(1, "a", 0, true), offering(2, "b", 199*ms, true)},
		"and one announcement is lost": {offering(1, "a", 0, true), offering(2, "b", 399*ms, true)},
		"the network delivers late":    {offering(1, "a", 3000*ms, true), offering(2, "b", 3199*ms, true)},
		"they start together later":    {offering(1, "a", 3000*ms, false), offering(2, "b", 3050*ms, false)},
	}
	for name, senders := range cases {
		h := listenTo(senders...)
		if h.taken != "" {
			t.Errorf("%s: it took %q", name, h.taken)
		}
		says(t, h.err, `"a" (1 B) from 10.0.0.1 and "b" (1 B) from 10.0.0.2`)
		if name == "both were waiting" && len(h.hellos) > 0 {
			t.Errorf("%s: it joined %v", name, h.hellos)
		}
	}
}

func TestALoneOfferIsTakenSoon(t *testing.T) {
	const ms = time.Millisecond
	takenAt := map[time.Duration][]announcer{
		500 * ms:  {offering(1, "a", 10*ms, false)},
		3100 * ms: {offering(1, "a", 3000*ms, false)},
		// Two senders of one payload leave nothing to guess.
		2100 * ms: {offering(1, "a", 2000*ms, false), offering(2, "a", 2010*ms, false)},
	}
	for want, senders := range takenAt {
		if h := listenTo(senders...); h.taken != "a" || h.takenAt != want {
			t.Errorf("took %q after %v, want %v (%v)", h.taken, h.takenAt, want, h.err)
		}
	}
}

func TestNothingIsWrittenUntilTheSenderSaysThatItIsNew(t *testing.T) {
	deaf := offering(1, "a", 0, false)
	deaf.announce.SomeEnded = true
	if h := listenTo(deaf); h.taken != "" || h.hellos[deaf.from] == 0 {
		t.Errorf("took %q after %d unanswered hellos", h.taken, h.hellos[deaf.from])
	}
}

func TestAReplayDoesNotDivertReports(t *testing.T) {
	genuine := offering(1, "a", 0, false)
	replay := offering(1, "a", 5*time.Millisecond, false)
	replay.from = netip.MustParseAddrPort("10.0.0.66:1")
	if h := listenTo(genuine, replay); h.hellos[replay.from] > 0 || h.hellos[genuine.from] == 0 {
		t.Errorf("reports went to %v", h.hellos)
	}
}

func TestLookingLosesNothingOfAFastOneWayTransfer(t *testing.T) {
	w := newWorld(t, 1, 200*256*1440, link{}).oneWay(0, 1)
	w.cfg.Rate = 2 * units.Gbit
	w.nodes[0].irreversible = true
	w.run(time.Minute)
	w.delivered()
}
