package metrics

import (
	"slices"
	"sync"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/rlncast/rlncast"
	"github.com/rlncast/rlncast/pkg/report"
)

// Receiver is the metrics of rlnc-rx. The zero value is ready. Its size does
// not grow with the number of transfers.
type Receiver struct {
	mu     sync.Mutex
	now    rlncast.ReceiveProgress
	latest report.Comparison // It belongs to the transfer that was last measured.

	// These count the transfers that have ended.
	ended    totals
	complete uint64
	failed   uint64
	bytes    uint64
}

// Watch takes a snapshot of the open transfers.
func (m *Receiver) Watch(p rlncast.ReceiveProgress) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.now = p
	for _, t := range p.Transfers {
		m.note(t.Report)
	}
}

// Done counts a transfer that has ended.
func (m *Receiver) Done(r report.Receiver) {
	m.mu.Lock()
	defer m.mu.Unlock()
	isThis := func(t rlncast.Incoming) bool { return t.Report.ID == r.ID }
	m.now.Transfers = slices.DeleteFunc(slices.Clone(m.now.Transfers), isThis)
	m.ended.add(r)
	m.note(r)
	if r.Complete {
		m.complete++
		m.bytes += r.Bytes
	} else {
		m.failed++
	}
}

func (m *Receiver) note(r report.Receiver) {
	if r.Measured.Generations > 0 {
		m.latest = r.Comparison
	}
}

// Describe implements prometheus.Collector. It describes nothing, since the set of metrics varies.
func (*Receiver) Describe(chan<- *prometheus.Desc) {}

// Collect implements prometheus.Collector.
func (m *Receiver) Collect(out chan<- prometheus.Metric) {
	m.mu.Lock()
	defer m.mu.Unlock()
	s := scrape{out, "rlncast_rx_"}
	s.counter("transfers", "Transfers that have ended.", m.complete, "result", "complete")
	s.counter("transfers", "Transfers that have ended.", m.failed, "result", "failed")
	s.gauge("open_transfers", "Transfers under way.", float64(len(m.now.Transfers)))
	s.counter("verified_bytes", "Payload of the complete transfers.", m.bytes)
	s.counter("damaged_packets", "Packets that failed their checksum or authentication.", m.now.Damaged)
	s.counter("foreign_packets", "Datagrams of other programs.", m.now.Foreign)
	s.counter("socket_drops", "Datagrams lost because the socket's buffer was full.", m.now.SocketDrops)
	collectFeeds(s, m.now.Feeds)

	all := m.ended
	for _, t := range m.now.Transfers {
		all.add(t.Report)
	}
	all.collect(s)

	c := m.latest
	if c.Measured.Generations == 0 {
		return
	}
	s.gauge("loss_ratio", "Channel loss in the latest transfer.", c.Measured.Loss)
	delay := func(source string, outage, mean float64) {
		s.gauge("outage_ratio", "Share of the latest transfer's generations that miss their deadline.", outage, "source", source)
		s.gauge("mean_transmissions", "Mean transmissions of the latest transfer's generations.", mean, "source", source)
	}
	delay("measured", c.Measured.Outage, c.Measured.MeanTransmissions)
	delay("predicted", c.Predicted.Outage, c.Predicted.MeanTransmissions)
	if c.Burst != nil {
		delay("predicted_burst", c.Burst.Predicted.Outage, c.Burst.Predicted.MeanTransmissions)
	}
}
