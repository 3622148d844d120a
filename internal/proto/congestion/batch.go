package congestion

import "time"

// A batch holds the packets of a short time, its quantum.
const (
	// limitedQuantum applies when the user has set the rate, and so vouches for the path.
	limitedQuantum = 3 * time.Millisecond
	// adaptiveQuantum applies while the controller finds the rate. It is shorter,
	// since a burst makes the very queue that the controller measures.
	adaptiveQuantum = 500 * time.Microsecond
	// minQuantum holds however small the block is. It bounds the sender's wake-ups.
	minQuantum = 100 * time.Microsecond

	// minBatchesPerBlock keeps a batch a small part of the block being
	// interleaved. A larger one would distort the delay that receivers measure.
	minBatchesPerBlock = 16
	// offloadBatch full-sized packets fit the 64 KiB that UDP segmentation offload
	// passes through the kernel as one.
	offloadBatch = 44
)

// Batch returns how many packets should go together, given how many are in a
// block. Large batches wake receivers less often.
func (c *Controller) Batch(block int) int {
	quantum := adaptiveQuantum
	if c.limited() {
		quantum = limitedQuantum
	}
	packetTime := max(c.timeFor(c.packetBits), time.Nanosecond)

	packets := min(int(quantum/packetTime), block/minBatchesPerBlock)
	packets = max(packets, int(minQuantum/packetTime), 1)
	if packets <= offloadBatch {
		return packets
	}
	nearestMultiple := (packets + offloadBatch/2) / offloadBatch
	return nearestMultiple * offloadBatch
}
