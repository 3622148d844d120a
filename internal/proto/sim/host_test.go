package sim

import (
	"bytes"
	"math/rand/v2"
	"net/netip"
	"time"

	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/proto/receiver"
	"github.com/rlncast/rlncast/pkg/wire"
)

// host is a receiver's machine in a network.
type host struct {
	network *network
	segment *segment
	link    link
	id      uint64
	name    string
	address netip.Addr
	disk    disk

	// onward is the segment that the host relays to, or nil.
	onward *segment
	// asks says that the host asks its segment's sender directly.
	asks bool
	// multicastEndsAt, if set, is when the host's port starts to drop multicast.
	multicastEndsAt time.Duration
	// narrow is as for a node.
	narrow bool
	// readGap, if set, makes the host read its socket no more often, as one with a busy processor does.
	readGap time.Duration

	receiver *receiver.Receiver // It is nil while the host is off.
	relay    *relay             // It is nil unless a relay is running.
	socket   [][]datagram       // These batches wait for the next read.
	alarm    alarm
	outcome  receiver.Outcome
	endedAt  time.Duration
	scratch  wire.Data
}

func (h *host) addressAndPort() netip.AddrPort { return netip.AddrPortFrom(h.address, 7667) }

func (h *host) getsMulticast() bool {
	return h.multicastEndsAt == 0 || h.network.now < h.multicastEndsAt
}

func (h *host) start() {
	n := h.network
	h.disk.check = h.check

	cfg := receiverConfig(rand.NewPCG(n.random.Uint64(), 0), 1)
	cfg.Name = h.name
	cfg.Machine = h.id
	cfg.Host = h.id
	cfg.Key = n.key
	cfg.Once = true
	cfg.Send = h.send
	cfg.Ended = h.ended
	cfg.Begin = func(_ wire.TransferID, a *wire.Announce, _ payload.Proofs) payload.Sink {
		return newSink(&h.disk, a, stoppedClock)
	}
	if h.asks {
		cfg.From = h.segment.senderAddress()
	}
	if h.onward != nil {
		h.relay = &relay{host: h}
		cfg.Relay = h.relay
	}
	h.receiver = receiver.New(cfg, n.time())
	h.poll()
}

// kill ends the receiver, and a relay's sender, without a word.
func (h *host) kill() {
	h.receiver = nil
	if h.onward != nil {
		h.onward.station = nil
	}
}

func (h *host) ended(o receiver.Outcome) {
	h.outcome = o
	h.endedAt = h.network.now
	if h.relay != nil {
		h.relay.stop()
	}
}

// check reports whether a generation was decoded correctly.
func (h *host) check(g uint32, decoded []byte) bool {
	n := h.network
	if h.narrow {
		return matchesNarrow(decoded, n.content.generations[g], n.cfg.Params.PacketSize)
	}
	return bytes.Equal(decoded, n.content.generations[g])
}

// hasFile reports whether the host has ended well, with every generation checked.
func (h *host) hasFile() bool {
	complete := len(h.disk.generations) == len(h.network.content.generations)
	return complete && h.endedAt > 0 && h.outcome.Err == nil
}

// carry takes a batch from the segment's sender to the host.
func (h *host) carry(batch []datagram) {
	n := h.network
	if h.receiver == nil {
		return
	}
	if h.readGap > 0 {
		h.socket = append(h.socket, batch)
		if len(h.socket) == 1 {
			n.at(n.now+h.readGap, h.read)
		}
		return
	}
	for _, d := range batch {
		h.link.carry(n.now, d, n.random, func(at time.Duration) {
			n.at(at, func() {
				h.handle(d)
				h.poll()
			})
		})
	}
}

// read takes in what the link has not lost of the waiting batches. The gap stands for the link's delay too.
func (h *host) read() {
	for _, batch := range h.socket {
		for _, d := range batch {
			if !h.link.lost(h.network.now, d) {
				h.handle(d)
			}
		}
	}
	clear(h.socket)
	h.socket = h.socket[:0]
	h.poll()
}

func (h *host) handle(d datagram) {
	if h.receiver == nil {
		return
	}
	if h.narrow {
		d.message = narrowView(d.message, &h.scratch)
	}
	h.receiver.Handle(h.network.time(), d.id, d.message, h.segment.senderAddress())
}

func (h *host) poll() {
	if h.receiver == nil {
		return
	}
	n := h.network
	wake := h.receiver.Poll(n.time())
	if h.relay != nil {
		h.relay.noteStored()
	}
	if h.receiver.Done() {
		h.receiver = nil
		return
	}
	mayStillCall := h.asks && n.top.station != nil || n.origin == nil
	if mayStillCall || !h.receiver.Idle() {
		n.wake(&h.alarm, wake, h.poll)
	}
}

func (h *host) send(b []byte, _ netip.AddrPort) {
	n := h.network
	d := n.open(bytes.Clone(b))
	h.segment.feedback.count(d)
	if h.link.up.Drop() || h.link.isDown(n.now) {
		return
	}
	n.at(n.now+h.link.latency(n.random), func() {
		if s := h.segment.station; s != nil {
			s.hear(d, h)
		}
	})
}
