package sender

import (
	"slices"
	"testing"
)

// plannerAfter returns a planner for a transfer that has sent that many blocks.
func plannerAfter(blocks int, cfg Config) repairPlanner {
	s := scheduleOf(cfg, 1)
	for range blocks {
		sendBlock(s)
	}
	return newRepairPlanner(cfg, s)
}

func TestOneRepairMeetsTheWorstNeed(t *testing.T) {
	// Once there is no new data to send, the repair gets a margin.
	for blocks, want := range map[int]int{1: 6, 5: 7} {
		r := plannerAfter(blocks, fileConfig(&fakeSource{}))
		lossy := receiving(2, needPackets(1, 3))
		lossy.assumedLoss = 0.5
		r.queueUrgent(lossy)
		r.queueUrgent(receiving(2, needPackets(1, 4)))

		if block := r.planUrgent(nil); len(block) != 1 || block[0].count != want {
			t.Errorf("after %d blocks the repair is %+v, want %d packets", blocks, block, want)
		}
	}
}

func TestANeedThatPacketsInFlightMayMeetIsIgnored(t *testing.T) {
	r := plannerAfter(1, fileConfig(&fakeSource{}))
	p := receiving(4, needPackets(1, 1), needPackets(3, 1))
	p.status.Through = 0
	r.queueUrgent(p)
	if len(r.queue) != 0 {
		t.Errorf("generations %v are queued", r.queue)
	}
}

func TestARepairThatWaitsForTheSourceDoesNotHoldUpTheNext(t *testing.T) {
	source := &fakeSource{}
	r := plannerAfter(5, fileConfig(source))
	r.queueUrgent(receiving(10, needPackets(1, 1), needPackets(2, 1)))

	source.fetching = []uint32{1}
	got := generationsOf(r.planUrgent(nil))
	source.fetching = nil
	got = append(got, generationsOf(r.planUrgent(nil))...)
	if !slices.Equal(got, []uint32{2, 1}) {
		t.Errorf("repaired %v", got)
	}
}

func TestBacklogsGetSourcePacketsAndLaggardsComeLast(t *testing.T) {
	r := plannerAfter(5, fileConfig(&fakeSource{}))
	latecomer := receiving(10, needAll(0, 3))
	laggard := receiving(10, needAll(8, 1))
	laggard.path.Laggard = true

	var repaired []segment
	plan := func() {
		for range 4 {
			repaired = append(repaired, r.planBacklog(nil, []*peer{latecomer, laggard}, inFlight{})...)
		}
	}
	plan()
	if got := generationsOf(repaired); !slices.Equal(got, []uint32{0, 1, 2}) {
		t.Fatalf("repaired %v while the faster receiver lacked data", got)
	}

	latecomer.status.Needs = nil
	plan()
	if got := generationsOf(repaired); !slices.Equal(got, []uint32{0, 1, 2, 8}) {
		t.Fatalf("repaired %v", got)
	}
	if first := repaired[0]; first.index != 0 || first.count != testK {
		t.Errorf("the first repair is %+v", first)
	}
}
