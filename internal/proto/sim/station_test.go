package sim

import (
	"bytes"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"github.com/rlncast/rlncast/internal/proto/sender"
	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/wire"
)

// station is one run of a segment's sender.
type station struct {
	network *network
	segment *segment
	hub     *sender.Hub
	alarm   alarm
	// polled, if set, is called after each turn of the packet loop.
	polled func()

	report  report.Sender // It is set when the sender has ended.
	endedAt time.Duration
}

// newStation makes a segment's sender, in place of any that was running.
func (n *network) newStation(s *segment, cfg sender.Config) *station {
	cfg.ID = wire.TransferID(n.random.Uint64())
	cfg.Sealer = wire.NewSealer(n.key, cfg.ID, n.random.Uint64())
	hub, err := sender.NewHub(cfg, sender.Direct{
		Admits: func(netip.Addr) bool { return true },
		Key:    n.key,
		Random: rand.New(rand.NewPCG(n.random.Uint64(), 0)),
		Read:   func(bool) sender.Reading { return sender.Reading{Source: cfg.Source, Close: func() {}} },
	}, n.time())
	if err != nil {
		n.t.Fatal(err)
	}
	s.station = &station{network: n, segment: s, hub: hub}
	return s.station
}

func (s *station) running() bool { return s.segment.station == s }

func (s *station) poll() {
	if !s.running() {
		return
	}
	n := s.network
	batch, to, wake := s.hub.Poll(n.time())
	if batch.Size > 0 {
		s.send(batch, to)
	}
	if s.hub.Done() {
		s.report = s.hub.Report(n.time())
		s.endedAt = n.now
		s.segment.station = nil
	} else {
		n.wake(&s.alarm, wake, s.poll)
	}
	if s.polled != nil {
		s.polled()
	}
}

// hear takes in a host's datagram.
func (s *station) hear(d datagram, from *host) {
	back := sender.Link{Remote: from.addressAndPort()}
	if reply := s.hub.Handle(s.network.time(), d.id, d.message, back, d.size-headers); reply != nil {
		s.send(sender.Batch{Bytes: reply, Size: len(reply)}, back)
	}
	s.poll()
}

func (s *station) send(batch sender.Batch, to sender.Link) {
	n := s.network
	var target *host // It stays nil for multicast.
	if to.Remote.IsValid() {
		target = s.segment.hostAt(to.Remote)
	}

	var all []datagram
	for b := range slices.Chunk(bytes.Clone(batch.Bytes), batch.Size) {
		d := n.open(b)
		all = append(all, d)
		if n.watch != nil {
			n.watch(d, target)
		}
	}
	for _, h := range s.segment.hosts {
		if h == target || target == nil && h.getsMulticast() {
			h.carry(all)
		}
	}
}

func (s *segment) hostAt(address netip.AddrPort) *host {
	return s.hosts[slices.IndexFunc(s.hosts, func(h *host) bool { return h.addressAndPort() == address })]
}
