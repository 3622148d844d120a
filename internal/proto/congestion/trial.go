package congestion

import (
	"math"
	"slices"
	"time"
)

const (
	// trialPackets is the length of a trial. With that many, the standard error
	// of its loss is at most about three percentage points.
	trialPackets = 256
	// minTrialPackets is enough if the loss has plainly gone, or on a path so slow that they take maxTrialTime.
	minTrialPackets = 48
	maxTrialTime    = 2 * time.Second
	// trialShare is a trial's rate as a share of the capacity. It is low enough for a queue to drain.
	trialShare = 0.85
	// trialTolerance is the factor by which the rate may exceed a trial's and
	// still count, so that one spell at a low rate serves the trials of all paths.
	trialTolerance = 1.08
	// Two rates are similar if the lower is at least similarShare of the higher.
	similarShare = 0.8

	// After a trial, the estimate of the random loss keeps this many times the
	// trial's packets. If the loss stayed, the old estimate was wrong, and the trial
	// outweighs it. If the loss went, the old estimate was right, and keeps more weight.
	memoryIfRandom    = 1.5
	memoryIfCongested = 16
)

// lossTrial measures the loss at a rate below what the path has delivered. No
// queue overflows at that rate, so whatever is lost then is random.
type lossTrial struct {
	rate      float64       // It is 0 outside a trial.
	delivered float64       // The path delivered this many bits a second before the trial,
	before    tally         // and lost these packets.
	packets   tally         // These were sent at the trial's rate,
	elapsed   time.Duration // in this much time.
	repeat    bool          // It follows a trial that may have been too fast, so the path's peak is not believed.
}

func (f *lossFilter) inTrial() bool { return f.trial.rate > 0 }

func (f *lossFilter) startTrial(m measurement) verdict {
	// The latest suspects say best what the path delivers now.
	var airtime float64
	for _, s := range slices.Backward(f.suspects) {
		f.trial.before.add(s.packets, lossMemory)
		airtime += (s.packets.total - s.packets.lost) / max(s.delivered, 1)
		if f.trial.before.total >= 2*trialPackets {
			break
		}
	}
	delivered := f.trial.before.arrived() / max(airtime, math.SmallestNonzeroFloat64)
	if f.untried() {
		// The first measurements span rates both above and below the capacity.
		delivered = max(delivered, m.peak)
	}
	f.setTrialRate(delivered)
	f.rateBeforeTrial = m.sendingRate
	f.clearSuspicion()
	return trying
}

func (f *lossFilter) setTrialRate(delivered float64) {
	f.trial.delivered = delivered
	f.trial.rate = max(trialShare*delivered/f.deliveredShare(), float64(MinRate))
}

func (f *lossFilter) continueTrial(m measurement) verdict {
	trial := &f.trial
	if m.pacedRate > trialTolerance*trial.rate {
		// These packets left before the rate fell, or the rate follows other receivers.
		if m.sendingRate*trialTolerance > f.rateBeforeTrial {
			f.reviseTrial(m)
		}
		return trying
	}

	trial.packets.add(m.network, lossMemory)
	trial.elapsed += m.sendingTime

	gone := trial.packets.lost == 0 && f.random.loss() < hiddenQueueMargin
	enough := float64(trialPackets)
	if gone || trial.elapsed > maxTrialTime {
		enough = minTrialPackets
	}
	if trial.packets.total < enough {
		return trying
	}
	if f.trialMayHaveOverflowed(m) {
		f.repeatTrial()
		return trying
	}
	return f.endTrial(m.peak)
}

// trialMayHaveOverflowed reports whether the loss that remained in a trial may still be a
// queue's. A shaper's burst, or a receiver that was busy, makes a path seem faster than
// it is. The trial's rate is then too high, and the queue stays full.
func (f *lossFilter) trialMayHaveOverflowed(latest measurement) bool {
	remaining := f.trial.packets
	unexplained := remaining.loss() > f.random.loss()+hiddenQueueMargin+f.chance(remaining, f.random)
	draining := latest.arrivalRate > trialTolerance*latest.sendingRate
	if !unexplained || draining {
		return false
	}
	if !f.lossFell() {
		// Another flow's queue never drains, so that alone is a reason to repeat only once.
		return latest.queued() && !f.trial.repeat
	}
	// A queue that was full from the first report on hides in the shortest round trip.
	return latest.queued() || latest.end.RTT > minQueueTarget
}

// repeatTrial starts a trial below what the path has delivered in the present one.
func (f *lossFilter) repeatTrial() {
	last := f.trial
	f.trial = lossTrial{before: last.packets, repeat: true}
	f.setTrialRate(last.rate * (1 - last.packets.loss()))
	f.rateBeforeTrial = last.rate
}

// lossFell reports whether the trial's rate has lowered the loss by more than chance would.
func (f *lossFilter) lossFell() bool {
	trial := &f.trial
	fall := trial.before.loss() - trial.packets.loss()
	halfway := (f.random.loss() + trial.before.loss()) / 2
	fellFar := trial.packets.loss() < halfway || fall > dropMargin
	return fellFar && fall > f.chance(trial.before, trial.packets)
}

// reviseTrial takes in more packets that were sent at the rate which caused the loss.
func (f *lossFilter) reviseTrial(m measurement) {
	trial := &f.trial
	trial.before.add(m.network, 2*trialPackets)

	weight := min(m.network.arrived()/(2*trialPackets), 1)
	delivered := trial.delivered + weight*(m.deliveredRate()-trial.delivered)
	if m.peak > 0 && f.untried() && !trial.repeat {
		delivered = m.peak
	}
	f.setTrialRate(delivered)
}

// endTrial finds congestion if the lower rate lowered the loss by more than chance
// would. A capacity far below the peak that the path has delivered has to be found twice.
func (f *lossFilter) endTrial(peak float64) verdict {
	trial := f.trial
	fell := f.lossFell()
	f.trial = lossTrial{}

	if !fell {
		f.random.add(trial.packets, memoryIfRandom*trialPackets*f.bursts.factor())
		f.expected = f.random
		f.capacity = 0
		return random
	}

	f.random.add(trial.packets, memoryIfCongested*trialPackets)
	f.expected = f.random
	earlier := f.capacity
	f.capacity = trial.delivered / f.deliveredShare()
	if similar(f.capacity, earlier) || trial.delivered > similarShare*peak {
		return congestion
	}
	return outage
}

func similar(a, b float64) bool { return min(a, b) > similarShare*max(a, b) }
