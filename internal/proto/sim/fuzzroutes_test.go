package sim

import (
	"slices"
	"testing"
	"time"

	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/proto/proof"
	"github.com/rlncast/rlncast/internal/proto/receiver"
	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/wire"
)

// route is usually the sender's own group.
func (d *dice) route() (r wire.Route) {
	if !d.oneIn(4) {
		return r
	}
	r.Original = wire.TransferID(1 + d.below(3))
	r.Direct = d.flag()
	for i := range roll(d, 0, 1, 2, wire.MaxRelays) {
		r.Relays[i] = uint64(1 + d.below(16))
	}
	return r
}

func (d *dice) answer() *wire.Answer {
	return &wire.Answer{Transfer: wire.TransferID(d.below(4)), Barred: d.oneIn(4), Full: d.oneIn(4)}
}

// news returns any roll of one of the sessions that status makes.
func (d *dice) news() *wire.Roll {
	news := &wire.Roll{Session: uint64(d.below(4)), Serial: d.number(4)}
	for range d.below(4) {
		news.Rows = append(news.Rows, wire.Row{
			Index: uint32(d.number(3)),
			State: wire.RowState(d.below(int(wire.RowGone) + 1)),
			New:   d.flag(),
			Name:  roll(d, "a", "b"),
		})
	}
	return news
}

// fuzzedRelay has a sender with any receivers, which ends when the dice run out.
type fuzzedRelay struct {
	dice     *dice
	standing receiver.Standing
}

func (*fuzzedRelay) ID() uint64               { return 1 }
func (*fuzzedRelay) Follow(receiver.Upstream) {}

func (r *fuzzedRelay) Open(wire.TransferID, *wire.Announce, proof.Notary) receiver.Onward { return r }

func (r *fuzzedRelay) Standing() receiver.Standing {
	d := r.dice
	if d.oneIn(8) {
		row := report.Peer{Name: roll(d, "a", "b"), State: roll(d, report.Receiving, report.Verified)}
		r.standing.Rows = slices.Repeat([]report.Peer{row}, d.below(3))
		r.standing.Version++
	}
	r.standing.Over = len(*d) == 0
	return r.standing
}

// intruder tells a hub anything, in the names of hosts that run no receiver.
type intruder struct {
	network *network
	dice    dice
	serial  uint64
	// answers has the latest answer to each host.
	answers map[*host]wire.Answer
	// routes has the ids that the hub has used, and sent the packets that it has announced for each.
	routes []wire.TransferID
	sent   map[wire.TransferID]uint64
	// proven has the hosts that have returned their own cookie.
	proven map[*host]bool
}

// watch sees what the hub sends to a host, or to the group if that is nil.
func (i *intruder) watch(d datagram, to *host) {
	if answer, isAnswer := d.message.(*wire.Answer); isAnswer {
		i.answers[to] = *answer
		return
	}
	if to != nil && !i.proven[to] {
		i.network.t.Fatalf("a %T was sent to a host that has not returned its cookie", d.message)
	}
	if a, isAnnounce := d.message.(*wire.Announce); isAnnounce {
		i.sent[d.id] = a.Sent
		if !slices.Contains(i.routes, d.id) {
			i.routes = append(i.routes, d.id)
		}
	}
}

// call returns a call with the cookie that any host was given, if it was given one.
func (i *intruder) call(from *host) *wire.Call {
	owner := roll(&i.dice, i.network.hosts...)
	answer, answered := i.answers[owner]
	call := &wire.Call{Unicast: i.dice.flag(), Cookie: answer.Cookie}
	if call.Unicast && answered && owner == from {
		i.proven[from] = true
	}
	return call
}

func (i *intruder) speak() {
	const token = 1
	n := i.network
	d := &i.dice
	i.serial++
	from := roll(d, n.hosts...)
	id := roll(d, i.routes...)

	var m wire.Message
	switch d.below(8) {
	case 0, 1:
		id = token
		m = i.call(from)
	case 2, 3:
		m = d.news()
	case 4:
		m = &wire.Decline{Host: from.id}
	default:
		m = d.status(i.serial, i.sent[id])
	}
	if parsed := viaWire(m); parsed != nil {
		n.origin.hear(datagram{id: id, message: parsed, size: 100}, from)
	}
	if len(*d) > 0 && n.origin.running() {
		n.at(n.now+min(d.duration(), 100*time.Millisecond), i.speak)
	}
}

// FuzzHub gives a hub any calls, rolls and reports at any times. It must send unicast
// only to hosts that have returned their cookie, and end once it hears no more.
func FuzzHub(f *testing.F) {
	seedFuzzer(f)
	f.Fuzz(func(t *testing.T, input []byte) {
		code := small
		code.K = 4
		code.PacketSize = payload.MinPacketSize
		n := newNetwork(t, 1, 2000, code, smallRate)
		n.cfg.Wait = time.Second
		n.cfg.Timeout = time.Second
		for range 3 {
			n.addReceiver(n.top, link{})
		}

		i := &intruder{
			network: n,
			dice:    input,
			answers: map[*host]wire.Answer{},
			sent:    map[wire.TransferID]uint64{},
			proven:  map[*host]bool{},
		}
		n.watch = i.watch
		n.opener = wire.NewOpener(nil)
		n.startOrigin()
		n.at(time.Millisecond, i.speak)
		if !n.play(3 * time.Minute) {
			t.Fatalf("still running after %v", n.now)
		}

		if n.content.held != 0 {
			t.Errorf("the hub still holds %d generations", n.content.held)
		}
		rows := n.origin.report.Receivers
		verified := slices.ContainsFunc(rows, func(p report.Peer) bool { return p.Verified })
		if n.origin.hub.Group().Err() == nil && !verified {
			t.Errorf("success with no verified copy: %+v", rows)
		}
	})
}
