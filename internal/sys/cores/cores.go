// Package cores says how many processors a transfer can put to work beyond those that it needs anyway.
package cores

import "runtime"

const (
	// essential is one processor for the packet loop, and one for reading or writing the payload.
	essential = 2
	// maxSpare helpers outrun the one goroutine that sends or writes what they make.
	maxSpare = 4
)

// Spare returns how many goroutines may help with one job, without delaying a packet.
func Spare() int {
	usable := min(runtime.GOMAXPROCS(0), runtime.NumCPU())
	return min(max(usable-essential, 0), maxSpare)
}
