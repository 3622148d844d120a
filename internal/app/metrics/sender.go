package metrics

import (
	"sync/atomic"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/rlncast/rlncast"
	"github.com/rlncast/rlncast/internal/text/term"
)

const bitsPerByte = 8

// Sender is the metrics of rlnc-tx. The zero value is ready.
type Sender struct {
	latest atomic.Pointer[rlncast.SendProgress]
}

// Watch takes a snapshot. It never blocks.
func (m *Sender) Watch(p rlncast.SendProgress) { m.latest.Store(&p) }

// Describe implements prometheus.Collector. It describes nothing, since the labels vary.
func (*Sender) Describe(chan<- *prometheus.Desc) {}

// Collect implements prometheus.Collector.
func (m *Sender) Collect(out chan<- prometheus.Metric) {
	p := m.latest.Load()
	if p == nil {
		p = new(rlncast.SendProgress)
	}
	s := scrape{out, "rlncast_tx_"}
	r := p.Report
	packets := map[string]uint64{"first": r.Sent.First, "repair": r.Sent.Repair, "parity": r.Sent.Parity, "control": r.Sent.Control}
	for kind, n := range packets {
		s.counter("packets", "Packets sent.", n, "kind", kind)
	}
	s.counter("wire_bytes", "Bytes sent, Ethernet, IP and UDP headers included.", r.Sent.Bytes)
	s.counter("feedback_bytes", "Bytes of feedback heard.", r.Sent.FeedbackBytes)
	s.gauge("payload_bytes", "Size of the payload; 0 for an unfinished stream.", float64(r.Bytes))
	s.gauge("covered_bytes", "Bytes of the payload sent in the present pass.", float64(p.Covered))
	saved := map[string]uint64{"zeros": r.Saved.Zeros, "compression": r.Saved.Compression, "held": r.Saved.Held}
	for reason, n := range saved {
		s.gauge("saved_bytes", "Bytes of the payload that did not have to be sent.", float64(n), "reason", reason)
	}
	s.gauge("pace_bytes_per_second", "The pace aimed at.", float64(p.Rate)/bitsPerByte)
	s.gauge("omega", "Extra packets in a generation's first transmission.", float64(r.Omega))
	if g := r.Group; g != nil {
		s.gauge("group_outage_ratio", "Share of generations that some receiver did not decode by the deadline.", g.Outage)
		s.gauge("group_mean_transmissions", "Mean transmissions of each generation's slowest receiver.", g.MeanTransmissions)
	}

	states := map[string]float64{"receiving": 0, "verified": 0, "failed": 0, "silent": 0}
	seen := map[[2]string]bool{}
	for _, peer := range r.Receivers {
		states[term.Clean(string(peer.State))]++
		who := [2]string{term.Clean(peer.Name), term.Clean(peer.Address)}
		if seen[who] {
			// Two receivers on one host can have equal labels, which would fail the whole scrape.
			continue
		}
		seen[who] = true
		labels := []string{"receiver", who[0], "address", who[1]}
		s.gauge("receiver_progress_ratio", "Share of the payload that a receiver has.", peer.Progress, labels...)
		s.gauge("receiver_loss_ratio", "Loss that a receiver reports.", peer.Loss, labels...)
		s.gauge("receiver_outage_ratio", "Outage that a receiver reports.", peer.Outage, labels...)
		s.gauge("receiver_mean_transmissions", "Mean transmissions that a receiver reports.", peer.MeanTransmissions, labels...)
		s.counter("receiver_socket_drops", "Packets lost in a receiver's own socket.", peer.SocketDrops, labels...)
	}
	for state, n := range states {
		s.gauge("receivers", "Receivers in each state.", n, "state", state)
	}
}
