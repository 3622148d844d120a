package roll

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/wire"
)

const (
	// everyPathFits is the least MTU of IPv6, less its header and UDP's.
	everyPathFits = 1280 - 40 - 8
	// tick is how often a link's reporter is polled.
	tick = 5 * time.Millisecond
	// unlimited is room for any number of rows.
	unlimited = 1 << 30
)

var epoch = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)

// tester is what the tests of packages testing and rapid have in common.
type tester interface {
	Fatalf(format string, args ...any)
}

// arrival is a roll or a receipt on its way.
type arrival struct {
	at time.Time
	do func()
}

// link joins a Reporter to a Table through sealed datagrams, in virtual time.
type link struct {
	t         tester
	random    *rand.Rand
	loss      float64
	duplicate float64
	delay     time.Duration
	jitter    time.Duration
	interval  time.Duration // The sender asks for reports this often.

	reporter Reporter
	table    *Table // Each session has a new one.

	now      time.Time
	onTheWay []arrival
	rolls    int // This many have been sent, with the repeats.
	bytes    int
}

func newLink(t tester, seed uint64) *link {
	return &link{t: t, random: rand.New(rand.NewPCG(seed, 0)), interval: tick, table: &Table{}, now: epoch}
}

// restart begins a new session, as a relay does on another route.
func (l *link) restart() {
	next := &Table{}
	next.Succeed(l.table)
	l.table = next
	l.reporter.Restart()
}

func (l *link) run(d time.Duration) {
	for end := l.now.Add(d); l.now.Before(end); l.now = l.now.Add(tick) {
		waiting := l.onTheWay
		l.onTheWay = nil
		for _, a := range waiting {
			if a.at.After(l.now) {
				l.onTheWay = append(l.onTheWay, a)
			} else {
				a.do()
			}
		}
		l.poll()
	}
}

// settle runs until the reporter says that the table has all news.
func (l *link) settle() {
	for limit := l.now.Add(10 * time.Minute); !l.reporter.Settled(); l.run(tick) {
		if l.now.After(limit) {
			l.t.Fatalf("not settled after %d rolls", l.rolls)
		}
	}
}

func (l *link) poll() {
	roll, wake := l.reporter.Poll(l.now, l.interval)
	if !wake.After(l.now) {
		l.t.Fatalf("the reporter would spin")
	}
	if roll == nil {
		return
	}

	key := &wire.Key{1}
	datagram := wire.NewSealer(key, 1, 1).Seal(nil, roll)
	l.rolls++
	l.bytes += len(datagram)
	_, opened, err := wire.NewOpener(key).Open(datagram)
	if err != nil || len(datagram) > everyPathFits {
		l.t.Fatalf("a roll of %d bytes and %d rows: %v", len(datagram), len(roll.Rows), err)
	}
	table := l.table
	l.carry(func() { l.answer(table, opened.(*wire.Roll)) })
}

// answer gives a roll to the table of its session. Only the present session's receipts count.
func (l *link) answer(table *Table, roll *wire.Roll) {
	table.Take(roll, unlimited)
	serial := table.Serial()
	l.carry(func() {
		if table == l.table {
			l.reporter.Heard(l.now, serial)
		}
	})
}

func (l *link) carry(do func()) {
	for copies := 1; copies > 0; copies-- {
		if l.random.Float64() < l.duplicate {
			copies++
		}
		if l.random.Float64() >= l.loss {
			latency := l.delay + time.Duration(l.random.Float64()*float64(l.jitter))
			l.onTheWay = append(l.onTheWay, arrival{at: l.now.Add(latency), do: do})
		}
	}
}

// room returns that many receivers in one state.
func room(count int, state report.State) (table []report.Peer) {
	for i := range count {
		table = append(table, report.Peer{
			Name:     fmt.Sprintf("pc%d", i),
			Address:  fmt.Sprintf("10.0.%d.%d", i>>8, i&0xff),
			State:    state,
			Verified: state == report.Verified,
		})
	}
	return table
}

// sorted spells out rows, in an order that depends only on what they are.
func sorted(rows []report.Peer) (lines []string) {
	for _, p := range rows {
		lines = append(lines, fmt.Sprintf("%+v\n", p))
	}
	slices.Sort(lines)
	return lines
}

func wantRows(t tester, table *Table, want []report.Peer) {
	if got := sorted(slices.Collect(table.Peers)); !slices.Equal(got, sorted(want)) {
		t.Fatalf("the table has\n%s\nwant\n%s", got, sorted(want))
	}
}
