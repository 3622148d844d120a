package sim

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rlncast/rlncast/pkg/gf"
	"github.com/rlncast/rlncast/pkg/netem"
	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/units"
	"github.com/rlncast/rlncast/pkg/wire"
)

// eraseOpenAnnouncements loses every announcement until the sender is closing.
func eraseOpenAnnouncements(_ int, d datagram) bool {
	a, ok := d.message.(*wire.Announce)
	return ok && !a.Closing
}

// eraseGeneration loses the first transmission of generation g.
func eraseGeneration(g uint32) func(int, datagram) bool {
	return func(_ int, d datagram) bool {
		data, ok := d.message.(*wire.Data)
		return ok && data.Generation == g && data.Deadline > 0
	}
}

func TestAnErasedGenerationIsAnOutage(t *testing.T) {
	for _, g := range []uint32{0, 77, 199} {
		repaired := smallWorld(t, link{erase: eraseGeneration(g)})
		repaired.run(time.Minute)
		repaired.delivered()

		lost := smallWorld(t, link{erase: eraseGeneration(g)}).oneWay(2, 1)
		lost.run(3 * time.Second)
		says(t, lost.nodes[0].outcome.Err, "1 of 200 generations missing")
		if lost.nodes[0].sent > 0 {
			t.Error("a receiver spoke on a one-way link")
		}

		for _, w := range []*world{repaired, lost} {
			if m := w.nodes[0].outcome.Compare().Measured; m.Generations != 200 || m.Outage != 1.0/200 {
				t.Errorf("generation %d: outage %g in %d generations", g, m.Outage, m.Generations)
			}
		}
	}
}

func TestAnErasedEndIsOutagesToo(t *testing.T) {
	last := uint32(0)
	w := smallWorld(t, link{erase: func(_ int, d datagram) bool {
		if data, ok := d.message.(*wire.Data); ok {
			last = max(last, data.Generation)
		}
		return last >= 160
	}}).oneWay(2, 1)
	w.run(time.Minute)
	says(t, w.nodes[0].outcome.Err, "40 of 200 generations missing (160-199)")
	if m := w.nodes[0].outcome.Compare().Measured; m.Generations != 200 || m.Outage != 0.2 {
		t.Errorf("outage %g in %d generations", m.Outage, m.Generations)
	}
}

func TestLosingEitherEnd(t *testing.T) {
	clean := smallWorld(t, link{}).oneWay(0, 2)
	clean.run(time.Minute)
	total := clean.nodes[0].link.count

	const erased = 250
	cases := map[string]struct {
		from   int
		oneWay bool
	}{
		"first, feedback": {from: 0},
		"last, feedback":  {from: 6400},
		"first, carousel": {from: 0, oneWay: true},
		"last, carousel":  {from: total - erased, oneWay: true},
	}
	for name, c := range cases {
		t.Run(name, func(t *testing.T) {
			w := smallWorld(t, link{erase: func(n int, _ datagram) bool { return n >= c.from && n < c.from+erased }})
			if c.oneWay {
				w.oneWay(0, 2)
			}
			w.run(10 * time.Second)
			w.delivered()
		})
	}
}

func TestRankCarriesOverBetweenPasses(t *testing.T) {
	// No pass is enough alone, and more is unfinished than fits in memory.
	w := newWorld(t, 1, 130*256*1440, link{loss: netem.Independent(0.4)}).oneWay(0, 3)
	w.cfg.Rate = units.Gbit
	w.nodes[0].joinAt = 100 * time.Millisecond
	w.run(time.Minute)
	w.delivered()
	r := w.nodes[0].outcome.Compare()
	if w.nodes[0].disk.spills == 0 || r.Packets.Innovative != 130*256 || r.Packets.Overrun != 0 {
		t.Errorf("%d spills, %+v", w.nodes[0].disk.spills, r.Packets)
	}
	if m := r.Measured; m.Generations == 0 || m.Generations >= 130 || m.Loss > 0.42 {
		t.Errorf("a latecomer measured %g loss in %d generations", m.Loss, m.Generations)
	}
}

func TestDataBeforeItsAnnouncementIsKept(t *testing.T) {
	w := smallWorld(t, link{erase: eraseOpenAnnouncements}).oneWay(0, 1)
	w.run(time.Minute)
	w.delivered()
}

func TestMissingAndDeadReceiversAreNamed(t *testing.T) {
	w := smallWorld(t, link{}, link{}, link{})
	w.cfg.Receivers = 4
	w.cfg.Wait = 2 * time.Second
	w.at(2500*time.Millisecond, w.nodes[2].kill)
	w.run(time.Minute)
	says(t, w.err, "2 of the 4 expected")
	for _, p := range w.report.Receivers {
		dead := p.Name == w.nodes[2].addr.String()
		silent := p.State == report.Silent
		if p.Verified == dead || silent != dead {
			t.Errorf("%+v", p)
		}
	}
	w.within(w.nodes[0], 1.1, 3400*time.Millisecond)
}

func TestNobodyListening(t *testing.T) {
	w := smallWorld(t)
	w.run(61 * time.Second)
	says(t, w.err, "no receiver answered")
	if w.report.Sent.First > 0 {
		t.Error("data was sent to nobody")
	}
}

func TestAPathThatDropsLargePackets(t *testing.T) {
	w := smallWorld(t, link{}, link{erase: func(_ int, d datagram) bool { return d.size > 250 }})
	w.run(5 * time.Second)
	w.nodes[0].whole()
	says(t, w.err, "1 of the 2")

	hasHint := func(p report.Peer) bool { return strings.Contains(p.Error, "--mtu") }
	if !slices.ContainsFunc(w.report.Receivers, hasHint) {
		t.Errorf("no hint in %+v", w.report.Receivers)
	}
}

func TestALinkThatComesBack(t *testing.T) {
	w := smallWorld(t, link{downFrom: 500 * time.Millisecond, downTo: 5500 * time.Millisecond})
	w.run(8 * time.Second)
	w.delivered()
}

func TestARestartFetchesOnlyWhatIsMissing(t *testing.T) {
	restarts := map[string]func(*world){
		"sender":   func(w *world) { w.startSender() },
		"receiver": func(w *world) { w.nodes[0].start() },
	}
	for name, restart := range restarts {
		t.Run(name, func(t *testing.T) {
			w := smallWorld(t, link{})
			packets := 0
			w.watch = func(datagram) { packets++ }
			w.at(time.Second, func() { restart(w) })
			w.run(5 * time.Second)
			w.delivered()
			if packets > 6400*5/4 || len(w.report.Receivers) != 1 {
				t.Errorf("%d datagrams for 6400 packets, to %+v", packets, w.report.Receivers)
			}
		})
	}
}

func TestAFailingSourceTellsTheReceivers(t *testing.T) {
	w := smallWorld(t, link{loss: netem.Independent(0.3)})
	w.at(time.Second, func() { w.source.err = errors.New("it changed") })
	w.run(3 * time.Second)
	says(t, w.err, "it changed")
	says(t, w.nodes[0].outcome.Err, "it changed")
}

func TestAStreamLongerThanItsWindow(t *testing.T) {
	w := newWorld(t, 1, 60*mebibyte, link{loss: netem.Independent(0.1)}, link{}, link{})
	w.stream = true
	w.cfg.Receivers = 2
	w.nodes[1].disk.speed = 20e6
	w.nodes[2].joinAt = 2 * time.Second
	w.run(time.Minute)
	w.nodes[0].whole()
	w.nodes[1].whole()
	says(t, w.nodes[2].outcome.Err, "the stream has moved on")
}

// TestDisorderChangesOnlyTheCounts erases the same slots on an orderly link and a disorderly one.
func TestDisorderChangesOnlyTheCounts(t *testing.T) {
	erase := func(_ int, d datagram) bool {
		data, ok := d.message.(*wire.Data)
		// Multiplicative hashing picks about 40 in 256 of the sequence numbers.
		return ok && data.Sequence*2654435761>>24 < 40
	}
	orderly := link{erase: erase}
	disorderly := link{erase: erase, jitter: 30 * time.Millisecond, duplicate: 0.2}
	w := smallWorld(t, orderly, disorderly).oneWay(8, 2)
	w.cfg.Params.Field = gf.GF2
	w.run(time.Minute)
	w.delivered()

	a := w.nodes[0].outcome.Compare()
	b := w.nodes[1].outcome.Compare()
	figures := [][]float64{}
	for _, n := range w.nodes {
		m := n.outcome.Compare().Measured
		figures = append(figures, []float64{float64(m.Generations), m.Loss, m.Outage, m.MeanTransmissions})
	}
	sameFigures := slices.Equal(figures[0], figures[1])
	onlyDisorderlyHasDuplicates := a.Packets.Duplicate == 0 && b.Packets.Duplicate > 0
	if !sameFigures || a.Measured.Outage == 0 || !onlyDisorderlyHasDuplicates {
		t.Errorf("%v, with %+v and %+v", figures, a.Packets, b.Packets)
	}
}

func TestAStreamThatIsFirstAnnouncedAsItCloses(t *testing.T) {
	w := smallWorld(t, link{erase: eraseOpenAnnouncements}).oneWay(0, 1)
	w.stream = true
	w.data = w.data[:20_000]
	w.nodes[0].disk.stallTo = 2 * time.Second
	w.run(time.Minute)
	w.delivered()
}

func TestWithoutScratchSpaceRankStillAddsUp(t *testing.T) {
	for name, oneWay := range map[string]bool{"carousel": true, "feedback": false} {
		t.Run(name, func(t *testing.T) {
			// No pass is enough alone, and more is unfinished than fits in memory.
			w := newWorld(t, 1, 200*256*1440, link{loss: netem.Independent(0.4)})
			w.cfg.Pinned = true
			if oneWay {
				w.oneWay(0, 8)
			}
			w.cfg.Rate = units.Gbit
			w.nodes[0].disk.noScratch = true
			w.run(time.Minute)
			w.delivered()
		})
	}
}
