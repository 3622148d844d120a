//go:build linux || darwin

package cputime

import (
	"runtime"
	"time"

	"golang.org/x/sys/unix"
)

// Of calls f, and returns the processor time that it took on its own goroutine.
func Of(f func()) time.Duration {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	before := threadTime()
	f()
	return threadTime() - before
}

func threadTime() time.Duration {
	var used unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_THREAD_CPUTIME_ID, &used) // Both systems have this clock.
	return time.Duration(used.Nano())
}
