package sim

import (
	"bytes"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"github.com/rlncast/rlncast/internal/app/daemon"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/proto/receiver"
	"github.com/rlncast/rlncast/pkg/wire"
)

const (
	// narrowSize is how much of each packet a narrow node looks at.
	narrowSize = payload.MinPacketSize
	// readBatch is how many datagrams are read from a socket at a time.
	readBatch = 128
	// turnsPerPause is how many times longer a neglected node runs than it pauses.
	turnsPerPause = 4
	// sinkPollGap is how often a node looks at a slow sink. A real sink wakes its owner instead.
	sinkPollGap = 5 * time.Millisecond
)

// receiverConfig returns what the receivers of all tests have in common.
func receiverConfig(random rand.Source, maxTransfers int) receiver.Config {
	return receiver.Config{
		Random:       rand.New(random),
		Timeout:      timeout,
		MaxTransfers: maxTransfers,
		Log:          discard,
		Labels:       daemon.Labels,
	}
}

// node is a receiver's machine.
type node struct {
	w      *world
	link   link
	addr   netip.Addr
	disk   disk
	joinAt time.Duration
	daemon bool // The node goes on after a transfer that failed.
	// An irreversible node writes to a device or a pipe, so it looks at what else is on offer first.
	irreversible bool
	// A narrow node decodes only the start of every packet, which a linear code
	// allows, so that a thousand fit in a test. The payload must fill its packets.
	narrow bool
	// A neglected node is left without a processor a fifth of the time, in
	// spells of this mean length. Datagrams wait in its socket meanwhile.
	neglect time.Duration

	// The node's present or next turn on the processor lasts from runsFrom to runsTo.
	runsFrom time.Duration
	runsTo   time.Duration
	socket   []datagram

	receiver *receiver.Receiver // nil while the node is off
	alarm    alarm
	outcome  receiver.Outcome
	endedAt  time.Duration
	sent     int // datagrams
	scratch  wire.Data
}

func (n *node) start() {
	w := n.w
	if n.narrow {
		n.disk.check = n.checkNarrow
	}
	n.endedAt = 0

	cfg := receiverConfig(rand.NewPCG(w.random.Uint64(), 0), 1)
	cfg.Name = n.addr.String()
	cfg.Machine = 1
	cfg.Host = uint64(slices.Index(w.nodes, n) + 1)
	cfg.Key = w.key
	cfg.Irreversible = n.irreversible
	cfg.Once = !n.daemon
	cfg.Send = n.send
	cfg.Begin = func(_ wire.TransferID, a *wire.Announce, _ payload.Proofs) payload.Sink {
		return newSink(&n.disk, a, func() time.Duration { return w.now })
	}
	cfg.Ended = func(o receiver.Outcome) {
		n.outcome = o
		n.endedAt = w.now
	}
	n.receiver = receiver.New(cfg, w.time())
}

// kill ends the receiver without a word.
func (n *node) kill() { n.receiver = nil }

func (n *node) checkNarrow(g uint32, decoded []byte) bool {
	return matchesNarrow(decoded, n.w.source.generations[g], n.w.cfg.Params.PacketSize)
}

// matchesNarrow reports whether the start of each of a generation's packets was decoded correctly.
func matchesNarrow(decoded, source []byte, packetSize int) bool {
	for packet := range slices.Chunk(decoded, narrowSize) {
		if !bytes.HasPrefix(source, packet) {
			return false
		}
		source = source[packetSize:]
	}
	return len(source) == 0
}

// running reports whether the node has a processor. If not, it will resume by itself.
func (n *node) running() bool {
	w := n.w
	if n.neglect > 0 && w.now > n.runsTo {
		n.pause(time.Duration(w.random.ExpFloat64() * float64(n.neglect)))
		n.runsTo = n.runsFrom + time.Duration(w.random.ExpFloat64()*turnsPerPause*float64(n.neglect))
	}
	return w.now >= n.runsFrom
}

// pause leaves the node without a processor for a while. Datagrams wait in its socket meanwhile.
func (n *node) pause(length time.Duration) {
	n.runsFrom = n.w.now + length
	n.w.at(n.runsFrom, func() {
		for batch := range slices.Chunk(n.socket, readBatch) {
			n.hear(batch, false)
		}
		n.socket = nil
		n.poll()
	})
}

// hear takes in datagrams. lossy says that the link's loss has yet to be applied to them.
func (n *node) hear(datagrams []datagram, lossy bool) {
	running := n.running()
	for _, d := range datagrams {
		switch {
		case lossy && n.link.lost(n.w.now, d):
		case !running:
			n.socket = append(n.socket, d)
		case n.receiver != nil:
			n.receiver.Handle(n.w.time(), d.id, n.view(d.message), senderAddr)
		}
	}
	if running {
		n.poll()
	}
}

// view returns a message as this node sees it, and leaves the one that all nodes share as it is.
func (n *node) view(message wire.Message) wire.Message {
	if !n.narrow {
		return message
	}
	return narrowView(message, &n.scratch)
}

// narrowView returns a message as a narrow receiver sees it. A data packet is put in scratch.
func narrowView(message wire.Message, scratch *wire.Data) wire.Message {
	switch m := message.(type) {
	case *wire.Data:
		*scratch = *m
		scratch.Payload = m.Payload[:narrowSize]
		return scratch
	case *wire.Announce:
		a := *m
		a.Size = a.Size / uint64(a.Params.PacketSize) * narrowSize
		a.Params.PacketSize = narrowSize
		return &a
	}
	return message
}

func (n *node) poll() {
	if n.receiver == nil || !n.running() {
		return
	}
	wake := n.receiver.Poll(n.w.time())
	if n.receiver.Done() || n.daemon && n.outcome.Report.Complete {
		n.kill()
		return
	}

	slowDisk := n.disk.speed > 0 || n.disk.stallTo > 0
	if slowDisk && wake.Sub(n.w.time()) > sinkPollGap {
		wake = n.w.time().Add(sinkPollGap)
	}
	if n.receiver.Engaged() || !n.receiver.Idle() {
		n.w.wake(&n.alarm, wake, n.poll)
	}
}

func (n *node) send(b []byte, _ netip.AddrPort) {
	w := n.w
	d := w.open(bytes.Clone(b))
	n.sent++
	w.feedback += d.size
	if n.link.up.Drop() || n.link.isDown(w.now) {
		return
	}

	w.at(w.now+n.link.latency(w.random), func() {
		if d.id == w.cfg.ID {
			w.sender.Handle(w.time(), d.message.(*wire.Status), n.addr, d.size-headers)
			w.pollSender()
		}
	})
}

// whole fails the test unless the node ended with the exact file.
func (n *node) whole() {
	n.w.t.Helper()
	switch {
	case n.endedAt == 0 || n.outcome.Err != nil:
		n.w.t.Errorf("receiver %v did not finish: %v", n.addr, n.outcome.Err)
	case !n.narrow && !bytes.Equal(n.disk.file, n.w.data):
		n.w.t.Errorf("receiver %v has the wrong bytes", n.addr)
	}
}
