package e2e

import (
	"fmt"
	"testing"
	"time"

	"github.com/rlncast/rlncast/internal/lab/lan"
	"github.com/rlncast/rlncast/test/harness"
	"github.com/rlncast/rlncast/test/testenv"
)

// BenchmarkShortQueue gives the packets that a port with a short queue drops, when the sender uses 90% of its speed.
func BenchmarkShortQueue(b *testing.B) {
	const queueBytes = 16 << 10
	for _, c := range []struct {
		portMbit uint64
		fileMiB  int
	}{{10, 4}, {100, 32}, {1000, 128}} {
		file := harness.File(b, "a.bin", int64(c.fileMiB*mib))
		// One way, the receiver counts every packet only if none is spare.
		for _, mode := range [][]string{{"--one-way", "--omega=0"}, {"--receivers=1"}} {
			b.Run(fmt.Sprintf("%dmbit/%s", c.portMbit, mode[0]), func(b *testing.B) {
				for b.Loop() {
					net := harness.NewLAN(b, lan.Config{Receivers: 1})
					port := lan.Shape{BitsPerSecond: c.portMbit * 1e6, Burst: queueBytes, Latency: time.Nanosecond}
					testenv.Must(b, net.Hosts.Receivers[0].ShapePort(port))

					rx := net.Receiver(0, "--once")
					tx := net.Sender(append(mode, "--rate", fmt.Sprintf("%dmbit", c.portMbit*9/10), file)...)
					tx.Expect(0)
					rx.Wait() // One way, it fails if a packet is lost.

					measured := rx.Report().Measured
					b.ReportMetric(100*measured.Loss, "%lost")
					b.ReportMetric(tx.SenderReport().CPUSeconds, "sender-CPU-s")
				}
			})
		}
	}
}
