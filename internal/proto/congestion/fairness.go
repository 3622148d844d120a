package congestion

import (
	"cmp"
	"math"
	"time"
)

const (
	// shortQueue is the least queueing delay that counts as another flow's, at
	// StartRate. It is longer at lower rates, where one packet takes longer, and at
	// higher ones, where round trips are noisier.
	shortQueue = 600 * time.Microsecond
	// baseRTTTolerance is how much two paths' shortest round trips may differ
	// before the difference is taken for a queue.
	baseRTTTolerance = shortQueue / 4

	// minCapacityShare is the share of the path's capacity that a transfer keeps,
	// so that a queue that never goes away costs it little.
	minCapacityShare = 0.7
	// A queue stands if standingReports in a row show it. Fewer may be a busy host's doing.
	standingReports = 3
	// The rate falls by yieldFactor while a short queue stands. The step is small because the queue is.
	yieldFactor = 0.96
	// A queue that has shrunk to drainingFactor of its length since the last report does not stand.
	drainingFactor = 0.9
	// With each report in a row that shows no queue, the rate rises by one reclaimStep more.
	reclaimStep = 0.01

	// capacityLifetime is how long a measured capacity is trusted, since paths change.
	capacityLifetime = 2 * time.Second
	// A path that carries capacityGrowth times its capacity, with little queue,
	// shows that the capacity is out of date.
	capacityGrowth = 1.25
)

// fairness leaves room for flows that keep only a few packets in the
// bottleneck's queue, and so would get only a sliver beside a transfer that
// keeps many. Once the path's capacity is known, it gives way until the queue
// is short, but never below most of that capacity.
type fairness struct {
	capacity float64   // It is in bits a second, and 0 while unknown.
	expires  time.Time // The capacity has to be found again then.

	limit   float64       // This is the highest rate that is fair. It is 0 until there is a capacity.
	queue   time.Duration // The latest report showed this queue.
	queued  int           // This many reports in a row have shown more than a short queue,
	cleared int           // or this many have not.
}

// ceiling returns the highest rate that is fair, or +Inf. A saturated path has
// its queue at the target and not overflowing, so what it carried is its capacity.
func (f *fairness) ceiling(now time.Time, queue time.Duration, carried, rate float64, saturated bool) float64 {
	f.trackCapacity(now, queue, carried, saturated)
	short := f.scaledShortQueue()
	if f.capacity == 0 || short > minQueueTarget {
		*f = fairness{capacity: f.capacity, expires: f.expires}
		return math.Inf(1)
	}

	f.limit = cmp.Or(f.limit, f.capacity)
	if queue > short {
		f.giveWay(queue, rate)
	} else {
		f.reclaim(rate)
	}
	f.queue = queue
	f.limit = max(f.limit, minCapacityShare*f.capacity)
	return f.limit
}

func (f *fairness) trackCapacity(now time.Time, queue time.Duration, carried float64, saturated bool) {
	outgrown := carried > capacityGrowth*f.capacity && queue < minQueueTarget
	if now.After(f.expires) || outgrown {
		f.capacity = 0
	}
	if saturated {
		if f.capacity == 0 {
			f.expires = now.Add(capacityLifetime)
		}
		f.capacity = max(f.capacity, carried)
	}
}

// giveWay lowers the limit if the queue stands. One that drains may be the transfer's own.
func (f *fairness) giveWay(queue time.Duration, rate float64) {
	f.cleared = 0
	f.queued++
	draining := float64(queue) < drainingFactor*float64(f.queue)
	if f.queued >= standingReports && !draining {
		// A rate far below the limit is the answer to a long queue, and will not last.
		f.limit = min(f.limit, yieldFactor*max(rate, yieldFactor*f.limit))
	}
}

func (f *fairness) reclaim(rate float64) {
	f.queued = 0
	f.cleared++
	step := min(reclaimStep*float64(f.cleared), maxStep)
	f.limit = max(f.limit, (1+step)*rate)
}

// scaledShortQueue returns shortQueue for the path's capacity.
func (f *fairness) scaledShortQueue() time.Duration {
	timesFaster := f.capacity / float64(StartRate)
	timesSlower := float64(StartRate) / max(f.capacity, 1)
	return time.Duration(float64(shortQueue) * max(timesFaster, timesSlower))
}
