package sim

import (
	"fmt"
	"testing"
	"time"

	"github.com/rlncast/rlncast/pkg/wire"
)

// pauseAtFirstData leaves every node without a processor from the first data packet on.
func (w *world) pauseAtFirstData(length time.Duration) {
	w.watch = func(d datagram) {
		if _, isData := d.message.(*wire.Data); !isData {
			return
		}
		w.watch = nil
		for _, n := range w.nodes {
			n.pause(length)
		}
	}
}

// A receiver that pauses at the start reports late. A full queue must not then pass
// for the path's round trip, nor a shaper's burst for its speed.
func TestAPauseAtTheStartDoesNotFloodASlowPort(t *testing.T) {
	const (
		shaperBurst  = 32 << 10
		pauseStep    = 15 * time.Millisecond
		longestPause = 200 * time.Millisecond
	)
	rooms := map[string]room{
		"10 Mbit":              {ports: []float64{10}, queue: 57_000, size: 4},
		"10 Mbit, short queue": {ports: []float64{10}, queue: 16_000, size: 4},
		"2 Mbit":               {ports: []float64{2}, queue: 32_000, size: 2},
	}
	for name, r := range rooms {
		for pause := pauseStep; pause <= longestPause; pause += pauseStep {
			t.Run(fmt.Sprint(name, "/", pause), func(t *testing.T) {
				t.Parallel()
				w := r.world(t, 1)
				w.nodes[0].neglect = 0
				w.nodes[0].link.burst = shaperBurst
				w.pauseAtFirstData(pause)
				w.run(time.Minute)
				w.delivered()
				bounds{fastest: 1.25, wire: 1.5}.check(w)
			})
		}
	}
}

// A direct receiver's route is starved while many others take up the sender's processor.
func TestASenderStarvedAtTheStartRecoversAtOnce(t *testing.T) {
	const (
		starvedFor = 300 * time.Millisecond
		lateness   = 40 * time.Millisecond
	)
	for seed := range uint64(10) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			w := room{ports: []float64{100}, queue: 500e3, loss: 0.1, size: 8}.world(t, seed)
			w.senderLateness = func(time.Duration) time.Duration {
				if w.now < starvedFor {
					return lateness
				}
				return 0
			}
			w.run(time.Minute)
			w.delivered()
			w.within(w.nodes[0], 1.2, starvedFor+w.ideal(100e6, 0.1))
		})
	}
}
