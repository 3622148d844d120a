package payload

import "time"

// Recorder is told what a receiver sees of one transfer's packets, for later study. No method blocks.
type Recorder interface {
	// Keep says that the transfer has been taken. Until then, nothing is written. It may be called again.
	Keep()
	// Run is told of n data packets in a row that were lost or that arrived, in the order of sending.
	Run(lost bool, n int)
	// Generation is told of each generation's first transmission, in order.
	Generation(FirstTransmission)
}

// FirstTransmission is what became of a generation up to its deadline.
type FirstTransmission struct {
	Generation uint32
	K          int
	Deadline   int
	// Lost counts the slots that the network lost, and Overflowed those that the receiver's socket did.
	Lost       int
	Overflowed int
	// Delay is the number of transmissions that it took, or 0 for an outage.
	Delay int
	// Measured says that the generation counts in the report, which a short one does not.
	Measured bool

	// FirstAt is when its first packet arrived, and LastAt when the one that completed it did,
	// or in an outage the last. Both are zero if nothing arrived.
	FirstAt time.Time
	LastAt  time.Time
}
