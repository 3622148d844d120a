package tx

import (
	"runtime"
	"time"

	"golang.org/x/sys/unix"
)

// keepTime gives the calling goroutine a thread that the scheduler wakes
// promptly, and returns the undoing. From Linux 6.12 on, asking for short time
// slices does that, with no privilege and no larger share of the processor.
// Time that the pacer oversleeps is lost to the transfer.
func keepTime() func() {
	runtime.LockOSThread()
	before, err := unix.SchedGetAttr(0, 0)
	if err != nil || before.Policy != unix.SCHED_NORMAL {
		return runtime.UnlockOSThread
	}
	short := *before
	short.Runtime = uint64(500 * time.Microsecond)
	_ = unix.SchedSetAttr(0, &short, 0) // it is only a wish
	return func() {
		_ = unix.SchedSetAttr(0, before, 0)
		runtime.UnlockOSThread()
	}
}
