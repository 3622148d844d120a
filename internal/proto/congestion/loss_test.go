package congestion

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestATallyForgetsOldPackets(t *testing.T) {
	counted := tally{lost: 100, total: 100}
	counted.add(tally{total: 75}, 100)
	if want := (tally{lost: 25, total: 100}); counted != want {
		t.Errorf("the tally is %+v, want %+v", counted, want)
	}
}

// lossyPath returns the measurement of some packets at a rate, on a path of that capacity and random loss.
func lossyPath(rate, capacity, randomLoss float64) measurement {
	const packets = 128
	loss := 1 - min(capacity/rate, 1)*(1-randomLoss)
	return measurement{
		network:     tally{lost: loss * packets, total: packets},
		pacedRate:   rate,
		sendingRate: rate,
		carriedRate: rate,
	}
}

// runTrial sends at StartRate, and lower where the filter asks, until a trial has ended.
func runTrial(t *testing.T, f *lossFilter, path func(rate float64) measurement) verdict {
	t.Helper()
	rate := float64(StartRate)
	for range 20 {
		switch v := f.judge(path(rate), false, false); v {
		case trying:
			rate = f.trial.rate
		case random, congestion, outage:
			return v
		case unsuspicious, doubtful:
		}
	}
	t.Fatal("no trial ended")
	return unsuspicious
}

func TestLossThatStaysAtALowerRateIsRandom(t *testing.T) {
	var f lossFilter
	v := runTrial(t, &f, func(rate float64) measurement { return lossyPath(rate, float64(StartRate), 0.2) })
	if v != random || !near(f.random.loss(), 0.2) || f.rateBeforeTrial != float64(StartRate) {
		t.Errorf("the verdict is %d, and the filter is left as %+v", v, f)
	}
}

func TestLossThatGoesAtALowerRateIsCongestion(t *testing.T) {
	const capacity = 0.8 * float64(StartRate)
	var f lossFilter
	v := runTrial(t, &f, func(rate float64) measurement { return lossyPath(rate, capacity, 0) })
	if v != congestion || f.random.loss() != 0 || !near(f.capacity, capacity) {
		t.Errorf("the verdict is %d, and the filter is left as %+v", v, f)
	}
}

func TestACapacityFarBelowThePeakHasToBeFoundTwice(t *testing.T) {
	var f lossFilter
	f.acceptAsRandom(tally{total: lossMemory})
	fallen := func(rate float64) measurement {
		m := lossyPath(rate, 0.3*float64(StartRate), 0)
		m.peak = float64(StartRate)
		return m
	}
	first := runTrial(t, &f, fallen)
	if second := runTrial(t, &f, fallen); first != outage || second != congestion {
		t.Errorf("the verdicts are %d and %d", first, second)
	}
}

func TestAHigherRateClearsEarlierLossWithoutATrial(t *testing.T) {
	const rate = float64(StartRate)
	for capacity, want := range map[float64]float64{10 * rate: 0.3, rate / 2: 0} {
		var f lossFilter
		f.judge(lossyPath(rate, capacity, 0.3), false, true)
		f.review(lossyPath(2*rate, capacity, 0.3))
		if !near(f.random.loss(), want) {
			t.Errorf("at a capacity of %g the random loss is %g, want %g", capacity, f.random.loss(), want)
		}
	}
}

func TestTheEstimateFallsSoonAfterLossEnds(t *testing.T) {
	var f lossFilter
	f.acceptAsRandom(tally{lost: 0.3 * lossMemory, total: lossMemory})
	for range 4 {
		f.review(lossyPath(1, 1, 0))
	}
	if f.expected.loss() != 0 || f.random.loss() != 0 {
		t.Errorf("512 packets later the loss is still %g", f.expected.loss())
	}
}

func TestUnderALimitOnlyLastingHeavyLossIsQuestioned(t *testing.T) {
	heavy := tally{lost: 90, total: 100}
	var f lossFilter
	for range maxImplausibleRun {
		if !f.takeOnTrust(heavy) {
			t.Fatal("an outage is questioned")
		}
	}
	if f.takeOnTrust(heavy) || f.random.total > 0 {
		t.Error("lasting loss is taken for random")
	}
}

func TestBurstinessIsOneForIndependentLoss(t *testing.T) {
	// Losses in runs of n have n times the variance.
	for _, run := range []int{1, 4, 9} {
		source := rand.New(rand.NewPCG(1, 0))
		var b burstiness
		sum := 0.0
		const measurements = 4000
		for range measurements {
			packets := tally{total: 360}
			for range 360 / run {
				if source.Float64() < 0.3 {
					packets.lost += float64(run)
				}
			}
			b.add(packets, 1)
			sum += b.dispersion
		}

		// A squared difference has a variance of twice its mean squared, and neighbours add half as much again.
		tolerance := 4 * math.Sqrt(3.0/measurements)
		if mean := sum / measurements; math.Abs(mean/float64(run)-1) > tolerance {
			t.Errorf("runs of %d have a dispersion of %g", run, mean)
		}
	}
}

func TestScreeningAllowsForChanceAndForAVisibleQueue(t *testing.T) {
	for _, c := range []struct {
		lost         float64
		queueVisible bool
		suspicious   bool
	}{{15, false, false}, {24, false, true}, {24, true, false}} {
		var f lossFilter
		f.acceptAsRandom(tally{lost: 100, total: 1000})
		if got := f.screen(tally{lost: c.lost, total: 100}, tally{}, c.queueVisible); got != c.suspicious {
			t.Errorf("%+v: suspicious is %v", c, got)
		}
	}
}

// queuedPath is lossyPath with a queue that stands at that rate and above.
func queuedPath(rate, capacity, randomLoss, queueFrom float64) measurement {
	m := lossyPath(rate, capacity, randomLoss)
	m.arrivalRate = rate
	if rate >= queueFrom {
		m.queue = minQueueTarget
	}
	return m
}

func TestATrialThatWasTooFastIsRepeated(t *testing.T) {
	const capacity = 0.1 * float64(StartRate)
	var f lossFilter
	runTrial(t, &f, func(rate float64) measurement {
		m := queuedPath(rate, capacity, 0, capacity)
		m.peak = 2 * capacity // A shaper has let a burst through.
		return m
	})
	if f.random.loss() != 0 || !near(f.capacity, capacity) {
		t.Errorf("the random loss is %g, and the capacity %g", f.random.loss(), f.capacity)
	}
}

func TestRandomLossIsFoundBesideAnotherFlowsQueue(t *testing.T) {
	var f lossFilter
	v := runTrial(t, &f, func(rate float64) measurement { return queuedPath(rate, float64(StartRate), 0.2, 0) })
	if v != random || !near(f.random.loss(), 0.2) {
		t.Errorf("the verdict is %d, and the filter is left as %+v", v, f)
	}
}
