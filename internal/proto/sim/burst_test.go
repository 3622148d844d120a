package sim

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/rlncast/rlncast/pkg/netem"
	"github.com/rlncast/rlncast/pkg/units"
)

// maxBurstLoss is the share of its packets that a sender may lose to its own bursts.
const maxBurstLoss = 0.001

// lateTimer is some 30 µs late as a rule, and now and then stalls for up to 10 ms.
func lateTimer(seed uint64, stallsPerSecond float64) func(wait time.Duration) time.Duration {
	random := rand.New(rand.NewPCG(seed, 1))
	return func(wait time.Duration) time.Duration {
		if random.Float64() < stallsPerSecond*wait.Seconds() {
			return time.Duration(random.Float64() * float64(10*time.Millisecond))
		}
		return time.Duration(random.ExpFloat64() * float64(30*time.Microsecond))
	}
}

// portBehind returns a port that has a tenth to spare at the rate.
func portBehind(rate units.Rate, queue float64) link {
	return link{rate: float64(rate) / 0.9, buffer: queue}
}

// burstWorld sends at a named rate, with a late timer.
func burstWorld(t *testing.T, rate units.Rate, size int, links ...link) *world {
	w := newWorld(t, 1, size, links...)
	w.cfg.Rate = rate
	w.senderLateness = lateTimer(uint64(rate), 5)
	return w
}

func (w *world) dataPackets() float64 { return float64(w.report.Sent.First + w.report.Sent.Repair) }

func TestBurstsFitAShortQueue(t *testing.T) {
	for _, c := range []struct {
		rate  units.Rate
		queue float64
		size  int
	}{
		{9 * units.Mbit, 4_000, 2 * mebibyte},
		{90 * units.Mbit, 16_000, 16 * mebibyte},
		{450 * units.Mbit, 64_000, 32 * mebibyte},
		{900 * units.Mbit, 16_000, 32 * mebibyte},
	} {
		for _, oneWay := range []bool{true, false} {
			t.Run(fmt.Sprintf("%v, %.0f bytes, one way %v", c.rate, c.queue, oneWay), func(t *testing.T) {
				w := burstWorld(t, c.rate, c.size, portBehind(c.rate, c.queue))
				if oneWay {
					w.oneWay(2, 1)
				}
				var first, last time.Duration
				w.watch = func(d datagram) {
					if d.size > standard.PacketSize {
						first = cmp.Or(first, w.now)
						last = w.now
					}
				}
				w.run(time.Minute)
				w.delivered()

				if loss := float64(w.nodes[0].link.congested) / w.dataPackets(); loss > maxBurstLoss {
					t.Errorf("the port dropped %.2f%%", 100*loss)
				}
				share := float64(w.report.Sent.Bytes) * 8 / (last - first).Seconds() / float64(c.rate)
				if share < 0.9 {
					t.Errorf("sent at %.2f of the rate", share)
				}
			})
		}
	}
}

func TestBurstsFitTheQueueOfALateReceiver(t *testing.T) {
	const rate = 450 * units.Mbit
	w := burstWorld(t, rate, 32*mebibyte, link{}, portBehind(rate, 16_000))
	w.cfg.Receivers = 1
	late := w.nodes[1]
	late.joinAt = 200 * time.Millisecond

	// The sender cannot spare a port before it has heard of it.
	var droppedBefore int
	w.at(late.joinAt+150*time.Millisecond, func() { droppedBefore = late.link.congested })
	w.run(time.Minute)
	w.delivered()

	if droppedBefore == 0 {
		t.Error("bursts never grew beyond the late receiver's queue")
	}
	if loss := float64(late.link.congested-droppedBefore) / w.dataPackets(); loss > maxBurstLoss {
		t.Errorf("the port dropped %.2f%%", 100*loss)
	}
}

func TestBatchesGrowWhereQueuesAreLong(t *testing.T) {
	for _, loss := range []float64{0, 0.01, 0.1} {
		lossy := link{loss: netem.Independent(loss)}
		w := burstWorld(t, units.Gbit, 32*mebibyte, lossy, lossy, lossy)
		moments := map[time.Duration]bool{}
		w.watch = func(datagram) { moments[w.now] = true }
		w.run(time.Minute)
		w.delivered()

		// A safe batch has 4 packets.
		if mean := w.dataPackets() / float64(len(moments)); mean < 16 {
			t.Errorf("at a loss of %v, a batch has %.1f packets on average", loss, mean)
		}
	}
}
