package congestion

import (
	"math"
	"testing"
	"time"
)

func TestFairnessGivesWayToAStandingQueueButNotFar(t *testing.T) {
	const capacity = float64(StartRate)
	settle := func(queue, after time.Duration) float64 {
		var f fairness
		rate := capacity
		f.ceiling(epoch, minQueueTarget, capacity, rate, true)
		for range 50 {
			rate = min(f.ceiling(epoch.Add(after), queue, rate, rate, false), capacity)
		}
		return rate / capacity
	}
	for _, c := range []struct {
		queue time.Duration
		after time.Duration
		want  float64
	}{
		{0, 0, 1},
		{time.Millisecond, 0, minCapacityShare},
		{time.Millisecond, 2 * capacityLifetime, 1},
	} {
		if got := settle(c.queue, c.after); math.Abs(got-c.want) > 1e-9 {
			t.Errorf("%+v: settled at %g of the capacity", c, got)
		}
	}
}

func TestFairnessForgetsACapacityThatThePathHasOutgrown(t *testing.T) {
	const capacity = float64(StartRate)
	var f fairness
	f.ceiling(epoch, minQueueTarget, capacity, capacity, true)
	if got := f.ceiling(epoch, time.Millisecond, 2*capacity, 2*capacity, false); !math.IsInf(got, 1) {
		t.Errorf("the ceiling is still %g", got)
	}
}

func TestFairnessDoesNotGiveWayToNoiseOrToItsOwnQueue(t *testing.T) {
	const capacity = float64(StartRate)
	for name, milliseconds := range map[string][]int{
		"a busy host":      {0, 2, 2, 0, 3, 3, 0},
		"a draining queue": {20, 16, 12, 8, 4, 2, 1},
	} {
		var f fairness
		f.ceiling(epoch, minQueueTarget, capacity, capacity, true)
		for _, n := range milliseconds {
			queue := time.Duration(n) * time.Millisecond
			if got := f.ceiling(epoch, queue, capacity, capacity, false); got < capacity {
				t.Errorf("%s: the ceiling is %g", name, got)
			}
		}
	}
}
