package sim

import (
	"fmt"
	"math"
	"math/rand/v2"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/pkg/netem"
	"github.com/rlncast/rlncast/pkg/units"
	"github.com/rlncast/rlncast/pkg/wire"
)

// gapLength is the length of each extent that scattered returns.
const gapLength = 1000

// scattered returns so many extents, spaced evenly from an offset on.
func scattered(from int64, count int) []payload.Extent {
	extents := make([]payload.Extent, count)
	for i := range extents {
		extents[i] = payload.Extent{Offset: from + int64(i)*4*gapLength, Length: gapLength}
	}
	return extents
}

// bothWays returns a link that loses that share of the datagrams in either direction.
func bothWays(loss float64) link {
	return link{loss: netem.Independent(loss), uplinkLoss: netem.Independent(loss), delay: time.Millisecond}
}

// made fails the test unless there were so many rounds, with so many bytes in all.
func (p *memoryPacker) made(rounds int, bytes int) {
	p.w.t.Helper()
	if len(p.rounds) != rounds || p.packed != int64(bytes) || p.held != 0 {
		p.w.t.Errorf("rounds at %v packed %d bytes, and %d generations are held; want %d rounds and %d bytes",
			p.rounds, p.packed, p.held, rounds, bytes)
	}
}

func TestLossIsRepairedWithoutAnotherRound(t *testing.T) {
	w := smallWorld(t, bothWays(0.1), bothWays(0.2), bothWays(0.3))
	p := w.packs()
	for _, n := range w.nodes {
		n.joinPacked(0, holding{})
	}
	w.run(time.Minute)
	w.delivered()
	p.made(1, len(w.data))
}

func TestARoundCarriesWhatAnyReceiverWantsOnce(t *testing.T) {
	w := smallWorld(t, bothWays(0.1), bothWays(0.1), link{})
	p := w.packs()
	w.nodes[0].joinPacked(0, holding{lacks: scattered(0, 20)})
	// Half of these are the first receiver's too, and it takes a little longer to find them.
	w.nodes[1].joinPacked(0, holding{lacks: scattered(40*gapLength, 20), preparesFor: 500 * time.Millisecond})
	w.nodes[2].joinPacked(0, holding{lacks: []payload.Extent{}})
	w.run(time.Minute)
	w.delivered()
	p.made(1, 30*gapLength)
}

func TestAReceiverThatLacksNothingStillGetsTheDigest(t *testing.T) {
	w := smallWorld(t, link{})
	p := w.packs()
	w.nodes[0].joinPacked(0, holding{lacks: []payload.Extent{}})
	w.run(time.Second)
	w.delivered()
	p.made(0, 0)
}

func TestMoreWantsThanFitAReportTakeFurtherRounds(t *testing.T) {
	const gaps = 3*payload.MaxWants + 1
	w := smallWorld(t, bothWays(0.2))
	p := w.packs()
	w.nodes[0].joinPacked(0, holding{lacks: scattered(0, gaps)})
	w.run(5 * time.Second)
	w.delivered()
	p.made(4, gaps*gapLength)
}

func TestLateJoinersOfThePackedForm(t *testing.T) {
	const late = 600 * time.Millisecond
	t.Run("one with nothing has the earlier generations repaired", func(t *testing.T) {
		w := smallWorld(t, link{}, bothWays(0.1))
		w.cfg.Receivers = 1
		p := w.packs()
		w.nodes[0].joinPacked(0, holding{})
		w.nodes[1].joinPacked(late, holding{})
		w.run(time.Minute)
		w.delivered()
		p.made(1, len(w.data))
	})
	t.Run("a selective one asks for its own", func(t *testing.T) {
		w := smallWorld(t, link{}, link{})
		w.cfg.Receivers = 1
		p := w.packs()
		w.nodes[0].joinPacked(0, holding{})
		w.nodes[1].joinPacked(late, holding{lacks: scattered(0, 5)})
		w.run(time.Minute)
		w.delivered()
		p.made(2, len(w.data)+5*gapLength)
		// The latecomer has missed dozens of generations.
		if repairs := w.report.Sent.Repair; repairs > uint64(small.K*w.cfg.Interleave) {
			t.Errorf("%d repair packets were sent", repairs)
		}
	})
}

func TestAReceiverThatNeverGetsReadyHoldsUpOneRound(t *testing.T) {
	const gaps = 2*payload.MaxWants + 1
	w := smallWorld(t, link{}, link{})
	p := w.packs()
	ready := w.nodes[0]
	stuck := w.nodes[1]
	ready.joinPacked(0, holding{lacks: scattered(0, gaps)})
	stuck.joinPacked(0, holding{preparesFor: never})
	w.run(20 * timeout)

	ready.whole()
	p.made(3, gaps*gapLength)
	if p.rounds[0] < time.Second || ready.endedAt > 2*time.Second {
		t.Errorf("the rounds began at %v, and the other receiver ended at %v", p.rounds, ready.endedAt)
	}
	if cause := w.report.Receivers[1].Error; !strings.Contains(cause, "no progress") {
		t.Errorf("the sender says %q of the receiver that never got ready", cause)
	}
	says(t, w.err, "1 of the 2")
}

func TestAReleasedReceiverAtTheStartMeansThePlainForm(t *testing.T) {
	w := smallWorld(t, bothWays(0.1), bothWays(0.1), bothWays(0.1))
	p := w.packs()
	w.nodes[0].joinPacked(0, holding{})
	w.nodes[1].joinPacked(0, holding{lacks: scattered(0, 5)})
	w.nodes[2].joinReleased(0)
	w.run(5 * time.Second)
	w.delivered()
	p.made(0, 0)
}

func TestALateReleasedReceiverIsServedAfterwards(t *testing.T) {
	const loss = 0.1
	w := smallWorld(t, link{}, bothWays(loss))
	w.cfg.Receivers = 1
	p := w.packs()
	present := w.nodes[0]
	released := w.nodes[1]
	present.joinPacked(0, holding{})
	released.joinReleased(500 * time.Millisecond)
	w.run(time.Minute)
	w.delivered()
	p.made(1, len(w.data))
	if p.fellBack < present.endedAt {
		t.Errorf("the plain form began at %v, and was in use until %v", p.fellBack, present.endedAt)
	}

	// Over 6,400 packets, five standard errors are under 0.02. Counting the packed ones as lost would give over 0.5.
	for _, measured := range []float64{released.outcome.Compare().Measured.Loss, w.report.Receivers[1].Loss} {
		if math.Abs(measured-loss) > 0.02 {
			t.Errorf("a loss of %v was measured as %v", loss, measured)
		}
	}
}

func TestForgedWantsAreBounded(t *testing.T) {
	for name, wants := range map[string][]wire.Extent{
		"everything":        {{Length: 1 << 60}},
		"beyond the space":  {{Offset: 1 << 40, Length: 1 << 40}},
		"a byte":            {{Offset: 1, Length: 1}},
		"across the border": {{Offset: 1 << 20, Length: 1 << 30}, {Offset: 1<<60 - 1, Length: 1}},
	} {
		t.Run(name, func(t *testing.T) {
			w := smallWorld(t, bothWays(0.1))
			w.cfg.Timeout = time.Second
			w.packs()
			w.nodes[0].joinPacked(0, holding{lacks: scattered(0, 2*payload.MaxWants)})
			w.at(2*time.Millisecond, func() { w.forge(wants, 1) })
			// The sender allows twenty timeouts, and a second for each 10,000 bytes.
			w.run(3 * time.Minute)
			w.nodes[0].whole()
			if w.err != nil || w.nodes[0].endedAt > 10*time.Second {
				t.Errorf("the honest receiver ended at %v, and the sender with %v", w.nodes[0].endedAt, w.err)
			}
		})
	}
}

// forge keeps reporting as a receiver that has every generation and still wants something, until the sender ends.
func (w *world) forge(wants []wire.Extent, serial uint64) {
	if w.endedAt > 0 {
		return
	}
	w.sender.Handle(w.time(), &wire.Status{
		Session: 1,
		Serial:  serial,
		Hello:   serial == 1,
		State:   wire.Receiving,
		Work:    serial,
		Room:    100,
		Limit:   math.MaxUint32,
		Horizon: payload.MaxGenerations,
		Packed:  true,
		Wants:   wants,
	}, netip.MustParseAddr("10.9.9.9"), 100)
	w.pollSender()
	w.at(w.now+100*time.Millisecond, func() { w.forge(wants, serial+1) })
}

func TestRandomGroupsInThePackedForm(t *testing.T) {
	for seed := range uint64(30) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			dice := rand.New(rand.NewPCG(seed, 1))
			within := func(d time.Duration) time.Duration { return time.Duration(dice.Int64N(int64(d))) }
			links := make([]link, 2+dice.IntN(4))
			for i := range links {
				links[i] = bothWays(0.1 * float64(dice.IntN(4)))
				links[i].jitter = within(5*time.Millisecond) * time.Duration(dice.IntN(2))
				links[i].duplicate = 0.1 * float64(dice.IntN(2))
			}
			w := newWorld(t, seed, 400_000+dice.IntN(10_000), links...)
			w.cfg.Params = small
			w.cfg.Rate = 2 * units.Mbit
			w.cfg.Receivers = 1
			w.packs()

			// The first receiver keeps the sender busy until all have joined.
			w.nodes[0].joinPacked(0, holding{})
			for _, n := range w.nodes[1:] {
				at := within(time.Second) * time.Duration(dice.IntN(2))
				h := holding{preparesFor: within(3*time.Second) * time.Duration(dice.IntN(2))}
				switch dice.IntN(4) {
				case 0:
					n.joinReleased(at)
				case 1:
					n.joinPacked(at, h)
				default:
					h.lacks = scattered(0, dice.IntN(100))
					n.joinPacked(at, h)
				}
			}
			w.run(25 * time.Second)
			w.delivered()
		})
	}
}
