package sim

import (
	"flag"
	"runtime/debug"
	"testing"
	"time"

	"github.com/rlncast/rlncast/pkg/netem"
	"github.com/rlncast/rlncast/pkg/units"
)

var (
	scaleMiB   = flag.Int("scale.mib", 64, "the file's size in BenchmarkScale, in MiB")
	scaleHosts = flag.Int("scale.hosts", 500, "the receivers behind each relay in BenchmarkScale")
	scaleMbit  = flag.Int("scale.mbit", 1000, "the rate in BenchmarkScale, in Mbit/s")
)

const (
	// campusLoss is the loss on every link of a campus, in each direction.
	campusLoss = 0.05
	// campusInterleave is shallow, since each receiver holds a decoder for every generation of a block.
	campusInterleave = 2
	// backboneDelay is the time from the origin to a relay.
	backboneDelay = time.Millisecond
	// packetsPerRead lets a receiver take in many packets while its state is in the processor's cache.
	packetsPerRead = 512
	// feedbackTarget is the share of the file's bytes that the origin may get as feedback.
	feedbackTarget = 0.01
	// scaleGCPercent keeps garbage from doubling the memory of 10,000 decoders.
	scaleGCPercent = 15
)

// campus is an origin, and relays that each serve a site.
type campus struct {
	relays int
	hosts  int // Each site has this many receivers.
	mib    int
	rate   units.Rate
}

func lossyLink(loss float64, delay time.Duration) link {
	return link{loss: netem.Independent(loss), uplinkLoss: netem.Independent(loss), delay: delay}
}

func (c campus) network(t testing.TB) *network {
	n := newNetwork(t, 1, c.mib*mebibyte, standard, c.rate)
	n.cfg.Interleave = campusInterleave
	for range c.relays {
		relay := n.addRelay(n.top, lossyLink(campusLoss, backboneDelay))
		c.fill(n, relay.onward)
	}
	return n
}

// fill puts a site's receivers on a segment.
func (c campus) fill(n *network, s *segment) {
	port := link{rate: float64(c.rate)}
	for range c.hosts {
		h := n.addReceiver(s, lossyLink(campusLoss, 0))
		h.narrow = true
		h.readGap = port.timeFor(packetsPerRead * frameSize)
	}
}

// feedbackShare returns the bytes sent towards the origin for each byte of the file.
func (n *network) feedbackShare() float64 {
	return float64(n.top.feedback.total()) / float64(n.cfg.Info.Size)
}

// BenchmarkScale sends a file to 10,000 receivers behind 20 relays.
func BenchmarkScale(b *testing.B) {
	c := campus{relays: 20, hosts: *scaleHosts, mib: *scaleMiB, rate: units.Rate(*scaleMbit) * units.Mbit}
	defer debug.SetGCPercent(debug.SetGCPercent(scaleGCPercent))
	for b.Loop() {
		n := c.network(b)
		n.run(10 * time.Minute)
		n.delivered()

		size := float64(n.cfg.Info.Size)
		b.ReportMetric(float64(len(n.origin.report.Receivers)), "verified")
		b.ReportMetric(n.origin.endedAt.Seconds(), "virtual-s")
		b.ReportMetric(n.origin.report.Seconds, "sending-s")
		b.ReportMetric(float64(n.origin.report.Sent.Bytes)/size, "sent/byte")
		b.ReportMetric(float64(n.top.feedback.rolls), "roll-B")
		b.ReportMetric(float64(n.top.feedback.other), "report-B")
		b.ReportMetric(100*n.feedbackShare(), "feedback-%")
		if n.feedbackShare() >= feedbackTarget {
			b.Logf("the feedback is not under %g%% of the file", 100*feedbackTarget)
		}
	}
}

// smallCampus is quick enough for every run of the tests.
var smallCampus = campus{relays: 4, hosts: 50, mib: 8, rate: 100 * units.Mbit}

// A row costs the same whatever the file's size, and 10,000 have to fit in 0.4% of 64 MiB.
const mostBytesPerRow = 27

func TestRelaysKeepFeedbackFromTheOrigin(t *testing.T) {
	n := smallCampus.network(t)
	n.run(time.Minute)
	n.delivered()
	t.Logf("the origin got %.2f%% of the file: %+v", 100*n.feedbackShare(), n.top.feedback)
	if n.feedbackShare() >= feedbackTarget {
		t.Error("that is too much")
	}
}

// This is the control of the test above.
func TestTheSameReceiversWithoutRelaysSendMoreFeedback(t *testing.T) {
	c := smallCampus
	n := newNetwork(t, 1, c.mib*mebibyte, standard, c.rate)
	n.cfg.Interleave = campusInterleave
	for range c.relays {
		c.fill(n, n.top)
	}
	n.run(time.Minute)
	n.delivered()
	t.Logf("the origin got %.2f%% of the file", 100*n.feedbackShare())
	if n.feedbackShare() < feedbackTarget {
		t.Error("the target is met without relays, so it shows nothing")
	}
}

func TestRowsAreCheap(t *testing.T) {
	c := campus{relays: 1, hosts: 500, mib: 1, rate: units.Gbit}
	n := c.network(t)
	n.run(time.Minute)
	n.delivered()
	perRow := float64(n.top.feedback.rolls) / float64(c.hosts)
	t.Logf("a row took %.1f bytes", perRow)
	if perRow > mostBytesPerRow {
		t.Error("that is too many")
	}
}
