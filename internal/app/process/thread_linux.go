package process

import (
	"runtime"
	"time"

	"golang.org/x/sys/unix"
)

const (
	// timeSlice is short, because from Linux 6.12 on a thread that asks for
	// short slices is woken sooner. That needs no privilege.
	timeSlice = 500 * time.Microsecond
	// raisedNice puts the thread ahead of ordinary work, such as receivers on the same host.
	raisedNice = -10
	// timerSlack is how late the kernel may end a wait. Its default of 50 µs is
	// as long as the gap between two small batches at a gigabit.
	timerSlack = time.Microsecond
)

// KeepTime gives the calling goroutine a thread that the scheduler wakes
// promptly, and returns a function that undoes it. A sender needs that, since
// time that its pacer oversleeps is lost to the transfer. The priority is raised
// only where that is allowed, and only if the user has not set one.
func KeepTime() (undo func()) {
	runtime.LockOSThread()
	before, err := unix.SchedGetAttr(0, 0)
	if err != nil || before.Policy != unix.SCHED_NORMAL {
		return runtime.UnlockOSThread
	}

	// The system may refuse any of these requests, and the transfer works without them.
	_ = unix.Prctl(unix.PR_SET_TIMERSLACK, uintptr(timerSlack), 0, 0, 0)
	prompt := *before
	prompt.Runtime = uint64(timeSlice)
	_ = unix.SchedSetAttr(0, &prompt, 0)
	if before.Nice == 0 {
		prompt.Nice = raisedNice
		_ = unix.SchedSetAttr(0, &prompt, 0)
	}

	return func() {
		_ = unix.SchedSetAttr(0, before, 0)
		_ = unix.Prctl(unix.PR_SET_TIMERSLACK, 0, 0, 0, 0) // Zero restores the default.
		runtime.UnlockOSThread()
	}
}
