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
	var all []datagram
	for b := range slices.Chunk(bytes.Clone(batch.Bytes), batch.Size) {
		all = append(all, s.network.open(b))
	}
	for _, h := range s.segment.hosts {
		isMulticast := to == sender.Link{}
		if isMulticast && h.getsMulticast() || to.Remote == h.addressAndPort() {
			h.carry(all)
		}
	}
}
