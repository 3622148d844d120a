package congestion

import (
	"time"

	"github.com/rlncast/rlncast/pkg/units"
)

const (
	// maxDebt is how much of a late timer's delay is made up for.
	maxDebt = 6 * time.Millisecond
	// catchUpDivisor sets how fast a delay is made up for that is too long for one
	// burst: at the rate plus this fraction of it, for which a port is likely to have room.
	catchUpDivisor = 32

	// latenessMemory is the time in which the estimate of the timer's lateness can change by a factor of e.
	latenessMemory = 10 * time.Millisecond
	// maxLatenessWeight keeps one stall from moving that estimate far.
	maxLatenessWeight = time.Millisecond
	// minLateness keeps that estimate from shrinking to where it could not grow again.
	minLateness = 10 * time.Microsecond
)

// pacer spaces batches of packets with two token buckets, like a shaper with a
// committed and a peak rate. One holds the mean rate, and the other bounds
// bursts. Each is kept as the time at which it is out of debt. The zero value is ready at once.
type pacer struct {
	mean time.Time
	peak time.Time

	sleptAt  time.Time     // The wait for the next batch began then. It is zero if there is no wait.
	lateness time.Duration // The timer that ends such a wait is usually this late.
}

// next returns when the next batch may go.
func (p *pacer) next() time.Time {
	if p.peak.After(p.mean) {
		return p.peak
	}
	return p.mean
}

// charge accounts for a batch that is sent now, and that takes airtime at the
// rate. Of a delay, up to credit is made up for at once.
func (p *pacer) charge(now time.Time, airtime, credit time.Duration) {
	if p.mean.IsZero() {
		p.mean = now
		p.peak = now
	}
	if !p.sleptAt.IsZero() {
		p.noteLateness(now.Sub(p.next()), now.Sub(p.sleptAt))
	}

	// With less credit than its timer's usual lateness, a sender could not keep the rate at all.
	credit = max(credit, p.lateness+p.lateness/2)
	p.mean = forgive(p.mean, now, maxDebt).Add(airtime)
	p.peak = forgive(p.peak, now, credit).Add(airtime * catchUpDivisor / (catchUpDivisor + 1))

	p.sleptAt = time.Time{}
	if p.next().After(now) {
		p.sleptAt = now
	}
}

// noteLateness moves the estimate a step towards a sample, so that it settles at
// their median. A sample counts by the time slept, since a coarse timer is
// punctual for the many waits that are over before they begin.
func (p *pacer) noteLateness(late, slept time.Duration) {
	weight := min(slept, maxLatenessWeight).Seconds() / latenessMemory.Seconds()
	step := time.Duration(weight * float64(p.lateness))
	if late < p.lateness {
		step = -step
	}
	p.lateness = min(max(p.lateness+step, minLateness), maxDebt)
}

// forgive returns due, or a later time if due is more than limit before now.
func forgive(due, now time.Time, limit time.Duration) time.Time {
	if earliest := now.Add(-limit); due.Before(earliest) {
		return earliest
	}
	return due
}

// Airtime returns how long size, of less than 2 GiB, takes at rate, rounded up.
func Airtime(size units.Size, rate units.Rate) time.Duration {
	bitNanoseconds := uint64(size) * bitsPerByte * uint64(time.Second)
	return time.Duration((bitNanoseconds-1)/uint64(rate) + 1)
}
