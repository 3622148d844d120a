package sim

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/rlncast/rlncast/pkg/wire"
)

// midTransfer is a time at which a smallNetwork has sent about half of its file.
const midTransfer = 800 * time.Millisecond

func lan(loss float64) link { return lossyLink(loss, time.Millisecond) }

// addSite puts a relay on a segment, and receivers behind it.
func (n *network) addSite(s *segment, receivers int, l link) (relay *host) {
	relay = n.addRelay(s, l)
	for range receivers {
		n.addReceiver(relay.onward, l)
	}
	return relay
}

// interrupt does something to a host at midTransfer, and checks that it has only a part of the file then.
func (n *network) interrupt(h *host, do func()) {
	n.at(midTransfer, func() {
		if have := len(h.disk.generations); have == 0 || have == len(n.content.generations) {
			n.t.Errorf("%s is not in mid-transfer: it has %d generations", h.name, have)
		}
		do()
	})
}

func TestAChainOfThreeRelays(t *testing.T) {
	const loss = 0.2
	// Each hop adds a few blocks of delay, which have to be a small part of the file.
	size := 1000 * small.K * small.PacketSize
	oneHop := newNetwork(t, 1, size, small, smallRate)
	near := oneHop.addReceiver(oneHop.top, lan(loss))
	oneHop.run(time.Minute)
	oneHop.delivered()

	n := newNetwork(t, 1, size, small, smallRate)
	n.key = &wire.Key{1}
	last := n.top
	for range 3 {
		last = n.addSite(last, 1, lan(loss)).onward
	}
	n.run(time.Minute)
	n.delivered()

	// Forwarding would pay for the loss of each further hop, and take 1.95 times as long.
	ratio := float64(last.hosts[0].endedAt) / float64(near.endedAt)
	t.Logf("four hops took %.2f times as long as one", ratio)
	if ratio > 1.35 {
		t.Error("that is too long")
	}
}

func TestARelayThatDiesFailsOnlyThoseBehindIt(t *testing.T) {
	n := smallNetwork(t, 1)
	dying := n.addSite(n.top, 3, lan(0.1))
	n.addSite(n.top, 3, lan(0.1))
	n.addReceiver(n.top, lan(0.1))
	n.interrupt(dying, dying.kill)
	n.run(2 * time.Minute)

	says(t, n.origin.hub.Group().Err(), "5 of the 9 expected receivers")
	rows := n.table()
	for _, h := range n.hosts {
		row := rows[h.address]
		behind := h.segment == dying.onward
		spared := h != dying && !behind
		if row.Name != h.name || row.Verified != spared || h.hasFile() != spared {
			t.Errorf("%s has %d generations, and the row %+v", h.name, len(h.disk.generations), row)
		}
		if behind && !strings.Contains(row.Error, dying.name) {
			t.Errorf("%s does not blame its relay: %q", h.name, row.Error)
		}
	}
}

func TestARelayThatRestartsGivesNoDoubleRows(t *testing.T) {
	for _, pause := range []time.Duration{10 * time.Millisecond, 300 * time.Millisecond, 5 * time.Second} {
		t.Run(fmt.Sprint(pause), func(t *testing.T) {
			n := smallNetwork(t, 1)
			relay := n.addSite(n.top, 3, lan(0.1))
			n.addSite(relay.onward, 2, lan(0.1))
			n.interrupt(relay, relay.kill)
			n.at(midTransfer+pause, relay.start)
			n.run(2 * time.Minute)
			n.delivered()
		})
	}
}

func TestADirectReceiverChangesOver(t *testing.T) {
	n := smallNetwork(t, 1)
	stays := n.addReceiver(n.top, lan(0.1))
	stays.asks = true
	changes := n.addReceiver(n.top, lan(0.1))
	changes.asks = true
	changes.multicastEndsAt = midTransfer
	n.interrupt(changes, func() {})
	n.run(time.Minute)
	n.delivered()

	rows := n.table()
	if rows[stays.address].Direct || !rows[changes.address].Direct {
		t.Errorf("only the second is to be sent unicast: %+v", n.origin.report.Receivers)
	}
}

func TestASlowDirectPathIsNotFlooded(t *testing.T) {
	const size = 6 * mebibyte
	for seed := range uint64(5) {
		n := newNetwork(t, seed, size, standard, 0)
		member := n.addReceiver(n.top, lan(0))
		slow := n.addReceiver(n.top, link{rate: 10e6, buffer: 57_000, burst: 32 << 10, delay: time.Millisecond})
		slow.asks = true
		slow.multicastEndsAt = time.Nanosecond
		n.run(time.Minute)
		n.delivered()

		// The group's copy takes at least the payload's size.
		if toSlow := n.origin.report.Sent.Bytes - size; toSlow > size*3/2 {
			t.Errorf("seed %d: %d bytes were sent towards the slow link", seed, toSlow)
		}
		if member.endedAt > slow.endedAt/4 {
			t.Errorf("seed %d: the group took %v, and the slow receiver %v", seed, member.endedAt, slow.endedAt)
		}
	}
}

func TestARelayChangesOverWithItsRows(t *testing.T) {
	n := smallNetwork(t, 1)
	relay := n.addSite(n.top, 3, lan(0.1))
	relay.asks = true
	relay.multicastEndsAt = midTransfer
	n.run(time.Minute)
	n.delivered()
	if row := n.table()[relay.address]; !row.Direct {
		t.Errorf("the relay was not sent unicast: %+v", row)
	}
}

func TestRollsSurviveLossAndReordering(t *testing.T) {
	bad := lossyLink(0.3, 5*time.Millisecond)
	bad.jitter = 40 * time.Millisecond
	bad.duplicate = 0.1
	for seed := range uint64(5) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			n := newNetwork(t, seed, 20*small.K*small.PacketSize, small, smallRate)
			outer := n.addRelay(n.top, bad)
			inner := n.addRelay(outer.onward, bad)
			for range 150 {
				n.addReceiver(inner.onward, lan(0.05))
			}
			n.run(2 * time.Minute)
			n.delivered()
		})
	}
}
