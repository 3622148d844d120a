// Package throttle bounds how often something is done that a flood of datagrams could cause.
// Unlike golang.org/x/time/rate, it counts in whole nanoseconds and needs no lock.
package throttle

import "time"

// Bucket is a token bucket. It is kept as the time at which it next has a token.
type Bucket struct {
	gap         time.Duration
	credit      time.Duration
	nextTokenAt time.Time
}

// New returns a full Bucket. It gains a token every gap, and saves up burst more than that one.
func New(gap time.Duration, burst int) Bucket {
	return Bucket{gap: gap, credit: time.Duration(burst) * gap}
}

// Allow takes a token, and reports whether there was one.
func (b *Bucket) Allow(now time.Time) bool {
	if !b.HasToken(now) {
		return false
	}
	b.Take()
	return true
}

// HasToken reports whether there is a token, and takes none.
func (b *Bucket) HasToken(now time.Time) bool {
	if earliest := now.Add(-b.credit); b.nextTokenAt.Before(earliest) {
		b.nextTokenAt = earliest
	}
	return !b.nextTokenAt.After(now)
}

// Take takes a token, or borrows one if there is none.
func (b *Bucket) Take() { b.nextTokenAt = b.nextTokenAt.Add(b.gap) }
