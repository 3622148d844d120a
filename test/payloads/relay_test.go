//go:build linux

package payloads

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/rlncast/rlncast/pkg/wire"
	"github.com/rlncast/rlncast/test/harness"
)

// These offsets and sizes in a datagram are from docs/protocol.md.
const (
	transferAt   = 4
	bodyAt       = 12
	checksumSize = 4
)

// rule returns what to pass on in place of a datagram, or nil to lose it.
type rule func(datagram []byte, feedback bool) []byte

// relay is a link whose datagrams pass through the test. Faults are tied to
// what is on the wire, so they strike at the same place on any machine.
type relay struct {
	*link
	mu      sync.Mutex
	rule    rule
	senders map[string]netip.AddrPort // The key is the transfer's ID.
}

func newRelay(t *testing.T) *relay {
	t.Helper()
	r := &relay{link: newLink(t), senders: map[string]netip.AddrPort{}}
	r.entrance = reservePort(t)
	// The rate keeps a stalled sender from soon using up its repairs.
	r.txFlags = append([]string{"--rate", "20mbit"}, smallGenerations...)
	var pumps sync.WaitGroup
	t.Cleanup(pumps.Wait)
	front := socket(t, r.entrance)
	back := socket(t, reservePort(t))
	pumps.Go(func() { r.pump(front, back, false) })
	pumps.Go(func() { r.pump(back, front, true) })
	return r
}

func (r *relay) pump(in, out *net.UDPConn, feedback bool) {
	buf := make([]byte, datagramRoom)
	for {
		n, from, err := in.ReadFromUDPAddrPort(buf)
		if err != nil {
			return
		}
		if datagram, to := r.route(buf[:n], from, feedback); datagram != nil {
			_, _ = out.WriteToUDPAddrPort(datagram, to) // A failure is one more loss.
		}
	}
}

func (r *relay) route(datagram []byte, from netip.AddrPort, feedback bool) ([]byte, netip.AddrPort) {
	r.mu.Lock()
	defer r.mu.Unlock()
	transfer := string(datagram[transferAt:bodyAt])
	to := r.exit
	if feedback {
		to = r.senders[transfer]
	} else {
		r.senders[transfer] = from
	}
	if r.rule != nil {
		datagram = r.rule(datagram, feedback)
	}
	return datagram, to
}

// apply replaces the rule; nil passes everything. Once it returns, the old
// rule's variables are safe to read.
func (r *relay) apply(rule rule) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.rule = rule
}

// filterData applies a rule that judges data packets without a key, and passes the rest.
func (r *relay) filterData(pass func(*wire.Data) bool) {
	opener := wire.NewOpener(nil)
	r.apply(func(datagram []byte, _ bool) []byte {
		_, m, _ := opener.Open(datagram)
		if d, ok := m.(*wire.Data); ok && !pass(d) {
			return nil
		}
		return datagram
	})
}

// stall starts a sender whose receiver gets that many full generations and no more,
// and waits until they are stored. apply(nil) lets the transfer go on.
func (r *relay) stall(generations int, args ...string) *harness.Daemon {
	r.t.Helper()
	// In the packed form, headers take a little of each generation.
	want := journaled(r.t, r.out) + generations*(generation-headerRoom)
	r.filterData(firstFull(generations))
	tx := r.sender(args...)
	harness.Eventually(r.t, "the first generations to be stored", func() bool { return journaled(r.t, r.out) >= want })
	return tx
}

// firstFull returns a filter that passes a transfer up to the end of its first few full
// generations. Short ones may come before them in the packed form, as an index does.
func firstFull(generations int) func(*wire.Data) bool {
	var full int
	var end uint32 // The generations below it are passed.
	return func(d *wire.Data) bool {
		if d.Generation >= end && full < generations {
			end = d.Generation + 1
			if d.K == k {
				full++
			}
		}
		return d.Generation < end
	}
}

// awaitRound waits until the sender says that a round is over with that many generations. It passes no data.
func (r *relay) awaitRound(generations uint32) {
	r.t.Helper()
	var over atomic.Bool
	opener := wire.NewOpener(nil)
	r.apply(func(datagram []byte, _ bool) []byte {
		_, message, _ := opener.Open(datagram)
		switch m := message.(type) {
		case *wire.Data:
			return nil
		case *wire.Announce:
			over.Store(over.Load() || m.RoundOver && m.Frontier == generations)
		}
		return datagram
	})
	harness.Eventually(r.t, "the end of a round", over.Load)
}

// recording is what an eavesdropper has.
type recording struct{ sent, feedback [][]byte }

func (r *relay) record(during func()) (tape recording) {
	r.apply(func(datagram []byte, feedback bool) []byte {
		if feedback {
			tape.feedback = append(tape.feedback, bytes.Clone(datagram))
		} else {
			tape.sent = append(tape.sent, bytes.Clone(datagram))
		}
		return datagram
	})
	during()
	r.apply(nil)
	return tape
}

// fixChecksum makes an altered datagram look undamaged.
func fixChecksum(datagram []byte) []byte {
	packet := datagram[:len(datagram)-checksumSize]
	return binary.BigEndian.AppendUint32(packet, crc32.Checksum(packet, crc32.MakeTable(crc32.Castagnoli)))
}
