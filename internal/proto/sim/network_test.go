package sim

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"testing"
	"time"

	"github.com/rlncast/rlncast/internal/app/daemon"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/proto/sender"
	"github.com/rlncast/rlncast/pkg/codec"
	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/units"
	"github.com/rlncast/rlncast/pkg/wire"
)

// network is a tree of multicast segments. The origin sends on the first, and a relay on each other one.
type network struct {
	timeline
	t      testing.TB
	random *rand.Rand
	key    *wire.Key
	opener *wire.Opener
	// cfg has the settings that all senders share.
	cfg     sender.Config
	content *memorySource

	top      *segment
	segments int
	hosts    []*host
	// expected is the origin's --receivers. If it is 0, the origin expects every host.
	expected int
	origin   *station
	// watch, if set, sees each datagram that a sender sends, and the host that it goes to unless it is multicast.
	watch func(d datagram, to *host)
}

// segment is one multicast network. Its sender is not one of its hosts.
type segment struct {
	number int
	hosts  []*host
	// station is nil while no sender runs.
	station *station
	// feedback is what the hosts have sent, whether or not it arrived.
	feedback traffic
}

// traffic counts bytes on the wire, with their headers.
type traffic struct {
	rolls int
	// other is all but rolls, and so mostly the hosts' own reports.
	other int
}

func (f *traffic) total() int { return f.rolls + f.other }

func (f *traffic) count(d datagram) {
	if _, isRoll := d.message.(*wire.Roll); isRoll {
		f.rolls += d.size
	} else {
		f.other += d.size
	}
}

// newNetwork returns a network with no hosts. Its file has at least size bytes, and fills its packets.
func newNetwork(t testing.TB, seed uint64, size int, code codec.Params, rate units.Rate) *network {
	packets := (size + code.PacketSize - 1) / code.PacketSize
	data := make([]byte, packets*code.PacketSize)
	_, _ = rand.NewChaCha8([32]byte{byte(seed)}).Read(data)

	n := &network{
		t:       t,
		random:  rand.New(rand.NewPCG(seed, 0)),
		content: newSource(data, payload.LayoutOf(code), false, nil),
		cfg: sender.Config{
			Info:       payload.Info{Kind: payload.File, Name: "image", Size: uint64(len(data)), Entries: 1},
			Params:     code,
			Interleave: 8,
			Rate:       rate,
			Headers:    headers,
			Passes:     1,
			Wait:       time.Minute,
			Timeout:    timeout,
			Log:        discard,
			Labels:     daemon.Labels,
		},
	}
	n.top = n.newSegment()
	return n
}

const smallRate = 10 * units.Mbit

// smallNetwork sends 200 generations in about 1.5 s.
func smallNetwork(t testing.TB, seed uint64) *network {
	return newNetwork(t, seed, 200*small.K*small.PacketSize, small, smallRate)
}

func (n *network) newSegment() *segment {
	n.segments++
	return &segment{number: n.segments}
}

// senderAddress returns where the segment's announcements come from.
func (s *segment) senderAddress() netip.AddrPort {
	return netip.AddrPortFrom(netip.AddrFrom4([4]byte{10, byte(s.number), 255, 1}), 7668)
}

// addReceiver puts a host on a segment. It is named as PCs are, by its site and an inventory number.
func (n *network) addReceiver(s *segment, l link) *host {
	const inventoryNumbers = 1_000_000
	position := len(s.hosts) + 1
	h := &host{
		network: n,
		segment: s,
		link:    l,
		id:      uint64(len(n.hosts) + 1),
		name:    fmt.Sprintf("site%02d-pc%06d", s.number, n.random.IntN(inventoryNumbers)),
		address: netip.AddrFrom4([4]byte{10, byte(s.number), byte(position >> 8), byte(position)}),
	}
	s.hosts = append(s.hosts, h)
	n.hosts = append(n.hosts, h)
	return h
}

// addRelay puts a host on a segment, which passes the transfer on to a new one.
func (n *network) addRelay(s *segment, l link) *host {
	h := n.addReceiver(s, l)
	h.onward = n.newSegment()
	h.name = fmt.Sprintf("site%02d-relay", h.onward.number)
	return h
}

// run plays the network until nothing is left to happen, and fails if that takes too long.
func (n *network) run(limit time.Duration) {
	n.t.Helper()
	n.opener = wire.NewOpener(n.key)
	for _, h := range n.hosts {
		h.link.open(n.random.Uint64())
		h.start()
	}
	n.at(time.Millisecond, n.startOrigin)
	if !n.play(limit) {
		n.t.Fatalf("still running after %v", n.now)
	}
}

func (n *network) startOrigin() {
	cfg := n.cfg
	cfg.Source = n.content
	cfg.Receivers = n.expected
	if n.expected == 0 {
		cfg.Receivers = len(n.hosts)
	}
	n.origin = n.newStation(n.top, cfg)
	n.origin.poll()
}

func (n *network) open(b []byte) datagram { return openDatagram(n.t, n.opener, b, n.cfg.Params) }

// table returns the origin's last rows by address. It fails the test unless each host has exactly one.
func (n *network) table() map[netip.Addr]report.Peer {
	n.t.Helper()
	rows := map[netip.Addr]report.Peer{}
	for _, row := range n.origin.report.Receivers {
		rows[netip.MustParseAddr(row.Address)] = row
	}
	if count := len(n.origin.report.Receivers); count != len(n.hosts) || count != len(rows) {
		n.t.Fatalf("the origin has %d rows of %d addresses, for %d hosts", count, len(rows), len(n.hosts))
	}
	return rows
}

// delivered fails the test unless the origin succeeded, every host has the file, and the origin's table says so.
func (n *network) delivered() {
	n.t.Helper()
	if err := n.origin.hub.Group().Err(); err != nil {
		n.t.Errorf("the origin failed: %v", err)
	}
	n.deliveredOn(n.top, "", n.table())
}

// deliveredOn checks the hosts of a segment that the named relay serves, and all behind them.
func (n *network) deliveredOn(s *segment, relay string, rows map[netip.Addr]report.Peer) {
	n.t.Helper()
	for _, h := range s.hosts {
		if !h.hasFile() {
			n.t.Fatalf("%s has %d generations: %v", h.name, len(h.disk.generations), h.outcome.Err)
		}
		if row := rows[h.address]; !row.Verified || row.Name != h.name || row.Relay != relay {
			n.t.Fatalf("%s, behind %q, has the row %+v", h.name, relay, row)
		}
		if h.onward != nil {
			n.deliveredOn(h.onward, h.name, rows)
		}
	}
}
