package metrics

import (
	"sync"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/rlncast/rlncast"
	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/units"
)

// Watcher is the metrics of rlnc-tx with a watched folder. It has those of a Sender,
// whose counters add up over all transfers and whose gauges show the latest. The zero value is ready.
type Watcher struct {
	mu     sync.Mutex
	latest rlncast.SendProgress
	open   bool // The latest transfer has not ended.

	// These count the transfers that have ended.
	sent     report.Sent
	complete uint64
	failed   uint64
	files    uint64

	backlog int
}

// Watch takes a snapshot of the open transfer.
func (m *Watcher) Watch(p rlncast.SendProgress) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.latest = p
	m.open = true
}

// Done counts a transfer that has ended.
func (m *Watcher) Done(b rlncast.Batch) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.latest.Report = b.Report
	m.open = false
	m.sent = addSent(m.sent, b.Report.Sent)
	if !b.Report.Complete {
		m.failed++
		return
	}
	m.latest.Covered = units.Size(b.Report.Bytes)
	m.complete++
	m.files += uint64(len(b.Paths))
}

// Backlog takes the number of files that have not been sent yet.
func (m *Watcher) Backlog(files int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.backlog = files
}

// Describe implements prometheus.Collector. It describes nothing, since the labels vary.
func (*Watcher) Describe(chan<- *prometheus.Desc) {}

// Collect implements prometheus.Collector.
func (m *Watcher) Collect(out chan<- prometheus.Metric) {
	m.mu.Lock()
	defer m.mu.Unlock()
	all := m.latest
	all.Report.Sent = m.sent
	if m.open {
		all.Report.Sent = addSent(m.sent, m.latest.Report.Sent)
	}
	var sender Sender
	sender.Watch(all)
	sender.Collect(out)

	s := scrape{out, "rlncast_tx_"}
	s.counter("transfers", "Transfers that have ended.", m.complete, "result", "complete")
	s.counter("transfers", "Transfers that have ended.", m.failed, "result", "failed")
	s.counter("sent_files", "Files of the complete transfers.", m.files)
	s.gauge("backlog_files", "Files that have been seen in the watched folder, and not yet sent.", float64(m.backlog))
}

func addSent(a, b report.Sent) report.Sent {
	a.First += b.First
	a.Repair += b.Repair
	a.Parity += b.Parity
	a.Control += b.Control
	a.Bytes += b.Bytes
	a.FeedbackBytes += b.FeedbackBytes
	return a
}
