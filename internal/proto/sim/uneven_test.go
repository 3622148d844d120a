package sim

import (
	"cmp"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/rlncast/rlncast/pkg/netem"
	"github.com/rlncast/rlncast/pkg/units"
	"github.com/rlncast/rlncast/pkg/wire"
)

const (
	// udpPayload is the most of a file that any tool can put in a frame of frameSize.
	udpPayload = 1472
	// portBurst is what an idle port passes at once.
	portBurst = 16 << 10

	// The hosts of a room are a little busy, so that round trips are noisy and packets leave in bursts.
	roomNeglect    = 500 * time.Microsecond
	roomLateTimers = 100 * time.Microsecond
)

// room is a network whose receivers have ports of their own speeds.
type room struct {
	ports []float64 // in Mbit/s
	queue float64   // the bytes that each port can queue
	loss  float64
	delay time.Duration // each way
	rate  units.Rate    // what the sender is told, if anything
	size  float64       // the file's, in MiB
}

func (r room) world(t testing.TB, seed uint64) *world {
	var links []link
	for _, port := range r.ports {
		links = append(links, link{
			rate:   port * 1e6,
			buffer: r.queue,
			burst:  portBurst,
			loss:   netem.Independent(r.loss),
			delay:  r.delay,
		})
	}

	w := narrowWorld(t, seed, int(r.size*mebibyte), links...)
	w.cfg.Rate = r.rate
	w.senderLateness = func(time.Duration) time.Duration {
		return time.Duration(w.random.ExpFloat64() * float64(roomLateTimers))
	}
	for _, n := range w.nodes {
		n.narrow = true
		n.neglect = roomNeglect
	}
	return w
}

// overLimit returns the time that a node took, as a multiple of what the file alone needs at its port.
func (w *world) overLimit(n *node) float64 {
	limit := n.link.timeFor(float64(len(w.data)) * frameSize / udpPayload / (1 - n.link.loss.Mean()))
	return float64(n.endedAt) / float64(limit)
}

// bounds is the most that a run may take.
type bounds struct {
	fastest float64 // The fastest ports may take this many times their limit,
	others  float64 // and the others this many times theirs.
	wire    float64 // These bytes may be sent for each byte of the file.
}

func (b bounds) check(w *world) {
	w.t.Helper()
	fastest := slices.MaxFunc(w.nodes, func(a, b *node) int { return cmp.Compare(a.link.rate, b.link.rate) })
	for _, n := range w.nodes {
		most := b.others
		if n.link.rate == fastest.link.rate {
			most = b.fastest
		}
		if took := w.overLimit(n); took > most {
			w.t.Errorf("a port of %g Mbit/s took %.2f times its limit, more than %g", n.link.rate/1e6, took, most)
		}
	}
	if w.expansion() > b.wire {
		w.t.Errorf("%.2f bytes were sent for each of the file, more than %g", w.expansion(), b.wire)
	}
}

// roomCase is a room that has to keep to its bounds with each of several seeds.
type roomCase struct {
	name  string
	seeds uint64
	room  room
	most  bounds
}

func runRooms(t *testing.T, cases []roomCase) {
	for _, c := range cases {
		if raceDetector {
			c.seeds = 1 // A world has one goroutine, so more runs would show the detector nothing.
		}
		for seed := range c.seeds {
			t.Run(fmt.Sprint(c.name, "/", seed), func(t *testing.T) {
				t.Parallel()
				w := c.room.world(t, seed)
				w.run(5 * time.Minute)
				w.delivered()
				c.most.check(w)
			})
		}
	}
}

// Each group of receivers needs the file once more, less what reached it during the faster groups' turns.
func TestEachSpeedFinishesInItsOwnTime(t *testing.T) {
	oneSlow := []float64{500, 500, 500, 50}
	oneFast := []float64{500, 50, 50}
	crowd := func(many, one float64) []float64 { return append(slices.Repeat([]float64{many}, 24), one) }

	twoSpeeds := bounds{fastest: 1.25, others: 1.25, wire: 2.3}
	lossy := bounds{fastest: 1.25, others: 1.25, wire: 2.6}
	runRooms(t, []roomCase{
		// With this queue, the slow port's delay is near the bounds by which a full queue is told.
		{"one slow", 10, room{ports: oneSlow, queue: 96 << 10, size: 16}, twoSpeeds},
		{"one slow, long queues", 2, room{ports: oneSlow, queue: 500e3, size: 16}, twoSpeeds},
		{"one fast", 2, room{ports: oneFast, queue: 128 << 10, size: 16}, twoSpeeds},
		{"one fast, short queues", 2, room{ports: []float64{200, 20, 20}, queue: 16 << 10, size: 12}, twoSpeeds},
		{"one fast, loss", 2, room{ports: []float64{300, 30, 30}, queue: 64 << 10, loss: 0.1, size: 16}, lossy},
		{"one fast, told", 2, room{ports: oneFast, queue: 64 << 10, rate: 500 * units.Mbit, size: 16}, lossy},
		{"twice as fast", 2, room{ports: []float64{200, 100}, queue: 128 << 10, size: 16}, twoSpeeds},
		{"twice as fast, long queues", 2, room{ports: []float64{20, 20, 10}, queue: 256 << 10, size: 3}, twoSpeeds},
		{"close speeds", 2, room{ports: []float64{300, 200, 150}, queue: 128 << 10, loss: 0.01, size: 24}, twoSpeeds},
		{"one slow of many", 1, room{ports: crowd(400, 50), queue: 128 << 10, size: 24}, twoSpeeds},
		{"one fast of many", 1, room{ports: crowd(50, 400), queue: 128 << 10, size: 24}, twoSpeeds},
		{
			"three speeds", 2,
			room{ports: []float64{500, 100, 20}, queue: 128 << 10, size: 16},
			bounds{fastest: 1.25, others: 1.25, wire: 3},
		},
	})
}

func TestSlowPortsAreNotFlooded(t *testing.T) {
	three := func(port float64) []float64 { return []float64{port, port, port} }
	frugal := bounds{fastest: 1.15, wire: 1.3}
	runRooms(t, []roomCase{
		{"2 Mbit", 4, room{ports: three(2), queue: 32 << 10, size: 2}, frugal},
		{"2 Mbit, long queues", 2, room{ports: three(2), queue: 500e3, size: 2}, frugal},
		{"256 kbit", 4, room{ports: three(0.256), queue: 32 << 10, size: 2}, frugal},
		{"10 Mbit, short queues", 4, room{ports: three(10), queue: 16 << 10, size: 4}, frugal},
		{"100 Mbit, short queues", 4, room{ports: three(100), queue: 16 << 10, size: 16}, frugal},
		{"2 Mbit, loss", 4, room{ports: three(2), queue: 16 << 10, loss: 0.1, size: 2}, bounds{fastest: 1.25, wire: 1.5}},
	})
}

// Joining and the data's own journey take three delays, which is 0.21 of the limit in the first two
// rooms. One round of repair after the last data would take 0.14 more.
func TestALongDelayCostsNoRoundOfRepair(t *testing.T) {
	far := room{ports: []float64{100, 100}, queue: 128 << 10, loss: 0.02, delay: 300 * time.Millisecond, size: 48}
	told := far
	told.rate = 100 * units.Mbit
	slow := room{ports: []float64{5, 5}, queue: 64 << 10, loss: 0.02, delay: 300 * time.Millisecond, size: 8}
	mixed := room{ports: []float64{200, 20}, queue: 128 << 10, loss: 0.02, delay: 50 * time.Millisecond, size: 24}

	runRooms(t, []roomCase{
		{"found", 8, far, bounds{fastest: 1.33, wire: 1.3}},
		{"told", 2, told, bounds{fastest: 1.29, wire: 1.12}},
		{"slow", 2, slow, bounds{fastest: 1.3, wire: 1.45}},
		{"two speeds", 2, mixed, bounds{fastest: 1.5, others: 1.25, wire: 2.4}},
	})
}

func TestOverheadEndsSoonAfterLossDoes(t *testing.T) {
	const (
		lossyDatagrams = 6000
		// A block that was planned before the loss ended has to be sent out, and one more may follow.
		graceDatagrams = 2 * 8 * 2 * 256
	)
	for _, rate := range []units.Rate{0, 100 * units.Mbit} {
		t.Run(fmt.Sprint(rate), func(t *testing.T) {
			t.Parallel()
			w := room{ports: []float64{100}, queue: 500e3, rate: rate, size: 24}.world(t, 1)
			w.nodes[0].link.erase = func(n int, _ datagram) bool { return n < lossyDatagrams && w.random.Float64() < 0.4 }

			var during, after int // These are the highest overheads.
			w.watch = func(d datagram) {
				data, ok := d.message.(*wire.Data)
				switch {
				case !ok || data.Deadline == 0:
				case data.Sequence < lossyDatagrams+graceDatagrams:
					during = max(during, int(data.Deadline-data.K))
				default:
					after = max(after, int(data.Deadline-data.K))
				}
			}
			w.run(time.Minute)
			w.delivered()

			if during < standard.K/2 || after > standard.K/20 {
				t.Errorf("omega was up to %d while packets were lost, and up to %d afterwards", during, after)
			}
		})
	}
}

func TestOneFastDiskDoesNotWaitForSlowOnes(t *testing.T) {
	w := room{ports: []float64{400, 400, 400}, queue: 500e3, size: 96}.world(t, 1)
	for _, n := range w.nodes[1:] {
		n.narrow = false // A narrow node has room for any backlog.
		n.disk.speed = 10e6
	}
	w.run(time.Minute)
	w.delivered()
	w.within(w.nodes[0], 1.2, w.ideal(400e6, 0))
}
