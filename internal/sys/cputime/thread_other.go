//go:build !linux && !darwin

package cputime

import "time"

// Of calls f, and returns the time that it took by the clock. This system counts a thread's time too coarsely.
func Of(f func()) time.Duration {
	began := time.Now()
	f()
	return time.Since(began)
}
