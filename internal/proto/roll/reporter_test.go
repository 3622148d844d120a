package roll

import (
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/wire"
)

// anyPeer has figures that a row carries exactly. It has few names, so that machines recur.
var anyPeer = rapid.Custom(func(t *rapid.T) report.Peer {
	long := strings.Repeat("x", 255)
	fraction := func(most int, scale float64, name string) float64 {
		return float64(rapid.IntRange(0, most).Draw(t, name)) / scale
	}
	state := rapid.SampledFrom(states).Draw(t, "state")
	return report.Peer{
		Name:              rapid.SampledFrom([]string{"", "pc1", "pc10", "größe", long}).Draw(t, "name"),
		Address:           rapid.SampledFrom([]string{"", "10.0.0.1", "2001:db8::1"}).Draw(t, "address"),
		Relay:             rapid.SampledFrom([]string{"", long}).Draw(t, "relay"),
		Error:             rapid.SampledFrom([]string{"", "no space", long}).Draw(t, "error"),
		State:             state,
		Verified:          state == report.Verified,
		Direct:            rapid.Bool().Draw(t, "direct"),
		Progress:          fraction(wire.ProgressScale, wire.ProgressScale, "progress"),
		Generations:       rapid.Uint64().Draw(t, "generations"),
		Loss:              fraction(wire.ShareScale, wire.ShareScale, "loss"),
		Outage:            fraction(wire.ShareScale, wire.ShareScale, "outage"),
		MeanTransmissions: fraction(1<<20, wire.TransmissionsScale, "transmissions"),
		SocketDrops:       rapid.Uint64().Draw(t, "drops"),
	}
})

// playAnyTables gives a reporter any tables over any link, and returns the last once it has had time to arrive.
func playAnyTables(t *rapid.T, restarts bool) (l *link, last []report.Peer) {
	l = newLink(t, rapid.Uint64().Draw(t, "seed"))
	l.loss = rapid.Float64Range(0, 0.3).Draw(t, "loss")
	l.duplicate = rapid.Float64Range(0, 0.3).Draw(t, "duplicate")
	l.jitter = time.Duration(rapid.IntRange(0, 100).Draw(t, "jitter")) * time.Millisecond

	for range rapid.IntRange(1, 6).Draw(t, "tables") {
		last = rapid.SliceOfN(anyPeer, 0, 20).Draw(t, "table")
		l.reporter.Update(last)
		l.run(time.Duration(rapid.IntRange(0, 60).Draw(t, "ticks")) * tick)
		if restarts && rapid.Bool().Draw(t, "restart") {
			l.restart()
		}
	}
	l.settle()
	l.run(time.Minute) // Progress is sent in the background.
	return l, last
}

func TestTheTableEndsAsTheLastOneGiven(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		l, last := playAnyTables(t, false)
		wantRows(t, l.table, last)
	})
}

func TestANewSessionIsToldTheWholeTable(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		l, last := playAnyTables(t, true)
		l.table.Succeed(nil) // What earlier sessions add is tested with the Table.
		wantRows(t, l.table, last)
	})
}

func TestSettledMeansThatEveryEndIsKnown(t *testing.T) {
	l := newLink(t, 1)
	l.loss = 0.3
	l.duplicate = 0.2
	l.jitter = 50 * time.Millisecond
	l.reporter.Update(room(2000, report.Receiving))
	l.run(100 * time.Millisecond)
	l.restart()

	ended := room(2000, report.Verified)
	l.reporter.Update(ended)
	l.settle()
	wantRows(t, l.table, ended)
}

func TestAnUnchangedTableIsNotSentAgain(t *testing.T) {
	l := newLink(t, 1)
	for range 10 {
		l.reporter.Update(room(10, report.Receiving))
		l.run(time.Second)
	}
	if l.rolls != 1 {
		t.Errorf("%d rolls", l.rolls)
	}
}

func TestRollsAreNotRepeatedOnALongPath(t *testing.T) {
	l := newLink(t, 1)
	l.delay = 150 * time.Millisecond
	l.reporter.Update(room(5000, report.Receiving))
	l.settle()

	// Only the first roll goes before the round trip is known.
	const firstRepeats = 8
	if needed := int(l.table.Serial()); l.rolls > needed+firstRepeats {
		t.Errorf("%d rolls were sent for %d", l.rolls, needed)
	}
}

// advance moves the figures of every receiver, many times a second.
func (l *link) advance(table []report.Peer, d time.Duration) {
	const step = 50 * time.Millisecond
	for range d / step {
		for i := range table {
			table[i].Generations++
			table[i].Loss = l.random.Float64()
		}
		l.reporter.Update(table)
		l.run(step)
	}
}

func TestProgressKeepsToItsBudget(t *testing.T) {
	const duration = time.Minute
	l := newLink(t, 1)
	l.interval = 20 * time.Millisecond
	table := room(500, report.Receiving)
	l.advance(table, time.Second)
	before := l.bytes
	l.advance(table, duration)

	// The headers of the rolls add less than a tenth.
	budget := refreshBytes * int(duration/l.interval)
	if spent := l.bytes - before; spent > budget+budget/10 {
		t.Errorf("%d bytes, for a budget of %d", spent, budget)
	}
	for p := range l.table.Peers {
		if p.Generations < table[0].Generations/2 {
			t.Fatalf("%s has not had its turn: it stands at %d of %d", p.Name, p.Generations, table[0].Generations)
		}
	}
}

func TestProgressFollowsAShorterInterval(t *testing.T) {
	l := newLink(t, 1)
	l.interval = 4 * time.Second // A sender asks for this while it waits for thousands.
	table := room(100, report.Receiving)
	l.advance(table, time.Second)
	stale := slices.Collect(l.table.Peers)[0]

	l.interval = tick
	l.advance(table, time.Second)
	if slices.Collect(l.table.Peers)[0] == stale {
		t.Error("the progress stands still")
	}
}

func TestOddRowsAreTamed(t *testing.T) {
	l := newLink(t, 1)
	l.reporter.Update([]report.Peer{
		{Name: strings.Repeat("x", 300), Address: "fe80::1%eth0", State: report.Receiving, Progress: 0.999, Loss: 7},
		{Name: "a\x1b[2J", Address: "nonsense", State: report.Failed, Error: "one\ntwo"},
	})
	l.settle()
	wantRows(t, l.table, []report.Peer{
		{Name: strings.Repeat("x", 255), Address: "fe80::1", State: report.Receiving, Progress: 0.99, Loss: 1},
		{Name: `a\x1b[2J`, State: report.Failed, Error: `one\ntwo`},
	})
}
