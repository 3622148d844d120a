package congestion

import "slices"

// lossMemory is how many of the latest packets a loss rate rests on. With that
// many, its standard error is under half a percentage point.
const lossMemory = 16384

// Congestion is suspected by a one-sided cumulative sum (CUSUM) test. The packets
// lost beyond the random loss and a margin are added up, the sum never falls
// below zero, and a trial starts when it passes an alarm level.
const (
	// hiddenQueueMargin is the margin on a path whose delay shows no queue, where
	// loss may be the only sign of congestion.
	hiddenQueueMargin = 0.03
	// visibleQueueMargin is the margin on a path whose queue shows as delay. It is
	// wider, since the delay already steers the rate there.
	visibleQueueMargin = 0.08

	// The alarm level is alarmPackets plus alarmPacketsPerLoss times the random
	// loss, since a lossier path has longer streaks of bad luck.
	alarmPackets        = 10
	alarmPacketsPerLoss = 400

	// From doubtShare of that level on, the rate rises with care.
	doubtShare = 0.1
	// clearingGain is by how much the rate may grow at the start before the first loss needs a trial.
	clearingGain = 4

	// maxSuspects bounds the measurements that are kept while the sum is above zero.
	maxSuspects = 32
)

// reliefPackets is the alarm level of a second such test, which notices that
// loss has ended. It adds up by how many packets the loss falls short of half the estimate.
const reliefPackets = 40

const (
	// maxPlausibleLoss is the most loss that is taken for random without a trial.
	maxPlausibleLoss = 0.6
	// Under a rate that the user has set, it takes more than maxImplausibleRun measurements
	// in a row above that to question the loss. Fewer may be an outage.
	maxImplausibleRun = 8
	// dropMargin is by how much loss has to exceed the usual to be put down to a full queue at once.
	dropMargin = 0.1
	// minDeliveredShare bounds the correction for random loss on a path that loses nearly everything.
	minDeliveredShare = 0.05
)

// suspect is a measurement whose loss may have come from congestion.
type suspect struct {
	packets   tally
	rate      float64 // The packets were paced at up to this rate.
	delivered float64 // This many bits a second got through.
	queued    bool    // They met a queue.
}

// lossFilter tells a path's random loss from that of a queue too short to show
// as delay. Loss is random if the path has since delivered a higher rate, or if
// it stays in a trial at a rate below what the path has delivered.
type lossFilter struct {
	expected tally // It counts the packets that met no known congestion.
	random   tally // It counts the packets that are certain to have met none.

	bursts burstiness

	excess   float64   // This is the cumulative sum, in packets.
	suspects []suspect // These are the measurements since excess was last zero.

	shortfall float64 // This is the cumulative sum of the test for an end of loss.
	relieved  tally   // It counts the packets since shortfall was last zero.

	// These count the latest measurements in a row that takeOnTrust has held back, and their packets.
	implausibleRun int
	implausible    tally

	trial           lossTrial
	rateBeforeTrial float64
	// capacity is the rate above which the latest trial found packets to be dropped, or 0.
	capacity float64
}

// verdict is what a lossFilter makes of a measurement.
type verdict int

const (
	unsuspicious verdict = iota
	doubtful             // There has been more loss than usual, but too little for a trial.
	trying               // A trial needs a lower rate.
	random               // A trial has ended, and the loss stayed.
	congestion           // A trial has ended, and the loss went.
	outage               // The loss went too, but the path may have failed only for a moment.
)

func lossMargin(queueVisible bool) float64 {
	if queueVisible {
		return visibleQueueMargin
	}
	return hiddenQueueMargin
}

// deliveredShare returns the share of packets that random loss leaves.
func (f *lossFilter) deliveredShare() float64 { return max(1-f.random.loss(), minDeliveredShare) }

// untried reports whether less is known of the random loss than a trial would show.
func (f *lossFilter) untried() bool { return f.random.total < trialPackets }

// chance returns how far the losses of two of the path's tallies may differ by chance.
func (f *lossFilter) chance(a, b tally) float64 { return chanceDifference(a, b) * f.bursts.factor() }

// undropped returns the share of some packets that no queue dropped, as far as
// their loss makes that plain.
func (f *lossFilter) undropped(packets tally) float64 {
	usual := f.expected.loss() + dropMargin + f.chance(packets, f.expected)
	if f.expected.total == 0 {
		usual = maxPlausibleLoss
	}
	if packets.loss() <= usual {
		return 1
	}
	return (1 - packets.loss()) / max(1-f.expected.loss(), minDeliveredShare)
}

// accepted returns the share of some packets that no queue dropped, if all loss beyond the random is a queue's.
func (f *lossFilter) accepted(packets tally) float64 {
	if f.random.total == 0 {
		return f.undropped(packets)
	}
	return min((1-packets.loss())/f.deliveredShare(), 1)
}

// takeOnTrust takes in packets under a rate that the user has set, where loss is
// presumed to be random. It reports false once the loss has long been too high for that.
func (f *lossFilter) takeOnTrust(packets tally) bool {
	if packets.loss() <= max(maxPlausibleLoss, f.random.loss()+dropMargin) {
		f.acceptAsRandom(f.implausible)
		f.acceptAsRandom(packets)
		f.implausible = tally{}
		f.implausibleRun = 0
		return true
	}

	f.implausible.add(packets, lossMemory)
	f.implausibleRun++
	return f.implausibleRun <= maxImplausibleRun
}

// acceptAsRandom takes in packets without questioning their loss.
func (f *lossFilter) acceptAsRandom(packets tally) {
	f.expected.add(packets, lossMemory)
	f.random.add(packets, lossMemory)
}

// review corrects earlier conclusions in the light of a new measurement.
func (f *lossFilter) review(m measurement) {
	f.bursts.add(m.network, m.pacedRate)
	f.noticeRelief(m.network)

	// No queue overflowed at a rate well below what the path has delivered since. Just below that, bursts can fill one.
	safeRate := trialShare * m.deliveredRate()
	f.suspects = slices.DeleteFunc(f.suspects, func(s suspect) bool {
		cleared := s.rate < safeRate && !f.inTrial()
		if cleared {
			f.acceptAsRandom(s.packets)
			f.excess = 0
		}
		return cleared
	})
}

// noticeRelief forgets the old loss once far fewer packets are being lost.
func (f *lossFilter) noticeRelief(packets tally) {
	f.shortfall += f.expected.loss()/2*packets.total - packets.lost
	f.relieved.add(packets, lossMemory)
	ended := f.shortfall > reliefPackets*f.bursts.factor()
	if ended {
		f.expected = f.relieved
		f.random = f.relieved
	}
	if f.shortfall <= 0 || ended {
		f.shortfall = 0
		f.relieved = tally{}
	}
}

// safeAtFirst reports whether a path that has had no trial needs none for a
// measurement, since it met no queue, at a rate as far below the path's peak as a trial's would be.
func (f *lossFilter) safeAtFirst(m measurement) bool {
	return f.untried() && !f.inTrial() && !m.queued() && m.pacedRate < trialTolerance*trialShare*m.peak
}

// borrow takes in the first packets of a path as they are, if they lost about as
// many as a pilot's path is known to lose at random. That saves a trial for each
// path of a network that is lossy throughout.
func (f *lossFilter) borrow(packets, pilots tally) (accepted bool) {
	untried := f.untried() && pilots.loss() > hiddenQueueMargin
	if !untried || packets.loss() > pilots.loss()+chanceDifference(packets, pilots) {
		return false
	}
	f.trial = lossTrial{}
	f.clearSuspicion()
	f.acceptAsRandom(packets)
	return true
}

// screen takes the place of judge on a path that cannot run trials. It reports
// whether more packets were lost than its own random loss or the pilots'
// explains. If not, it takes them in.
func (f *lossFilter) screen(packets, pilots tally, queueVisible bool) (suspicious bool) {
	f.trial = lossTrial{}
	f.clearSuspicion()
	known := f.random
	if pilots.loss() > known.loss() {
		known = pilots
	}
	if packets.loss() > known.loss()+lossMargin(queueVisible)+f.chance(packets, known) {
		return true
	}

	f.expected.add(packets, lossMemory)
	if f.random.total == 0 {
		f.random = packets
	}
	return false
}

// judge takes in a measurement. While the transfer is starting, the rate is about to
// double, which may clear the first loss without a trial.
func (f *lossFilter) judge(m measurement, queueVisible, starting bool) verdict {
	if f.inTrial() {
		return f.continueTrial(m)
	}

	if len(f.suspects) == maxSuspects {
		f.suspects = slices.Delete(f.suspects, 0, 1)
	}
	f.suspects = append(f.suspects, suspect{
		packets:   m.network,
		rate:      m.pacedRate,
		delivered: m.deliveredRate(),
		queued:    m.queued(),
	})

	tolerated := f.random.loss() + f.random.standardError() + lossMargin(queueVisible)
	f.excess += m.network.lost - tolerated*m.network.total
	if f.excess <= 0 {
		f.acquit()
		return unsuspicious
	}

	mayYetBeCleared := starting && f.untried() &&
		m.pacedRate < clearingGain*float64(StartRate) && m.network.loss() <= maxPlausibleLoss
	switch {
	case mayYetBeCleared || !f.inDoubt():
		return unsuspicious
	case f.excess <= f.alarmLevel():
		return doubtful
	default:
		return f.startTrial(m)
	}
}

func (f *lossFilter) alarmLevel() float64 {
	return (alarmPackets + alarmPacketsPerLoss*f.random.loss()) * f.bursts.factor()
}

func (f *lossFilter) inDoubt() bool { return f.excess > doubtShare*f.alarmLevel() }

// acquit takes in the suspects, whose loss has turned out to be no more than usual.
func (f *lossFilter) acquit() {
	for _, s := range f.suspects {
		f.expected.add(s.packets, lossMemory)
		// Above the capacity, a few drops could raise the estimate bit by bit.
		if !s.queued && (f.capacity == 0 || s.rate <= f.capacity) {
			f.random.add(s.packets, lossMemory)
		}
	}
	f.clearSuspicion()
}

func (f *lossFilter) clearSuspicion() {
	f.excess = 0
	f.suspects = f.suspects[:0]
}
