package netem

import (
	"math"
	"testing"

	"github.com/rlncast/rlncast/internal/lab/lan"
	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/test/harness"
)

// testMilliseconds sends one way at 1 Mbit/s, which is slow enough for an emulated
// processor. The daemons run by themselves, as rlnc-lab would slow down for the link.
func testMilliseconds(t *testing.T) {
	// A stall of the machine can turn any verdict, so there are a few tries.
	const tries = 3
	for range tries {
		r := timeTransfer(t, "0%", "delay 200ms", "rate 700kbit", "rate 700kbit limit 20")
		control := r[0]
		delayed := r[1]
		slowerLinksFail := r[2].Timing.Verdict == report.Disagrees && r[3].Timing.Verdict == report.Disagrees

		delayPasses := delayed.Timing.Verdict == report.Agrees
		if control.Timing.Reason == report.Slower {
			// The machine is too busy to keep the rate. The delay must still add nothing.
			added := delayed.Measured.MeanMilliseconds - control.Measured.MeanMilliseconds
			delayPasses = math.Abs(added) < control.Timing.AllowanceMilliseconds
		}
		if slowerLinksFail && delayPasses {
			return
		}
	}
	t.Errorf("in each of %d tries, a slower link passed or a constant delay failed", tries)
}

// timeTransfer returns the report of a receiver behind each of the links.
func timeTransfer(t *testing.T, links ...string) []report.Receiver {
	l := harness.NewLAN(t, lan.Config{Receivers: len(links)})
	for i, words := range links {
		q := qdisc(t, words)
		must(t, l.Hosts.Switch.Do(func() error { return q.Apply(t.Context(), l.Hosts.Receivers[i].Port) }))
	}

	receivers := l.Receivers("--once", "--timeout", "2s")
	file := harness.File(t, "sample.bin", 12*10*1440)
	l.Sender(file, "--one-way", "--no-offload", "--rate", "1mbit", "--k", "10", "--omega", "5", "--interleave", "4").Expect(0)

	var reports []report.Receiver
	for i, d := range receivers {
		d.Wait() // A copy may be incomplete behind a short queue.
		r := d.Report()
		if r.Timing == nil {
			t.Fatalf("%s: nothing was measured", links[i])
		}
		t.Logf("%s: %.1f ms against %+v", links[i], r.Measured.MeanMilliseconds, *r.Timing)
		reports = append(reports, r)
	}
	return reports
}
