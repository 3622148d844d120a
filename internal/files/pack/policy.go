package pack

import "github.com/rlncast/rlncast/pkg/units"

// Compression says when to compress.
type Compression uint8

// The choices of compression. Data that does not shrink is never compressed.
const (
	WhenFaster Compression = iota
	Always
	Never
)

// Pace is how generations are being taken.
type Pace struct {
	Rate units.Rate
	// Ahead says that enough generations are waiting to keep the link busy for a while.
	Ahead bool
}

const (
	// trialPeriod is how many pieces in a row may go uncompressed before one is tried,
	// in case the data or the processor's load has changed. That costs about 1% of a core at 4 Gbit/s.
	trialPeriod = 256
	// memory is the weight of the past in the running totals, which then follow about 16 pieces.
	memory = 15.0 / 16
	// memoryAfterPause lets a trial count for about as much as all the pieces long before it.
	memoryAfterPause = 1.0 / 8
	// thoroughCost is about how many times longer the thorough level takes than the fast one.
	thoroughCost = 1.5

	// These compare the compressor with the link.

	// thoroughSpeed is how many times faster it has to be for the thorough level, which saves about
	// 5% more. Data that shrinks to a quarter then keeps it busy half of the time.
	thoroughSpeed = 8 * thoroughCost
	// ampleSpeed is how many times faster it has to be for raw pieces not to be worth their bytes.
	ampleSpeed = 4
	// leastSaving is how fast it has to save bytes. On a still faster link, the packets need the processor.
	leastSaving = 0.7
)

// policy chooses the level of each piece. It compares the link with the speed and
// the gain of recent pieces.
type policy struct {
	compression Compression
	workers     int

	// These are running totals over the pieces that shrank. The times are those of the fast level.
	bytesIn    float64
	bytesOut   float64
	seconds    float64 // This is by the clock, so that other load on the machine counts.
	cpuSeconds float64

	untried    int  // This many pieces have gone uncompressed in a row.
	hiddenGain bool // The latest piece that was tried looked random, and yet shrank.
}

func (p *policy) observe(done *piece) {
	p.hiddenGain = done.shrank() && looksRandom(done.data)
	if !done.shrank() {
		return
	}
	effort := 1.0
	if done.level == thorough {
		effort = thoroughCost
	}
	p.forget(memory)
	p.bytesIn += float64(len(done.data))
	p.bytesOut += float64(len(done.frame))
	p.seconds += done.took.Seconds() / effort
	p.cpuSeconds += done.cost.Seconds() / effort
}

// forget scales the running totals down.
func (p *policy) forget(weight float64) {
	p.bytesIn *= weight
	p.bytesOut *= weight
	p.seconds *= weight
	p.cpuSeconds *= weight
}

func (p *policy) choose(data []byte, pace Pace) level {
	if p.compression == Never {
		return uncompressed
	}

	chosen := p.affordable(pace)
	if p.compression == Always {
		return max(chosen, fast)
	}
	if chosen != uncompressed && !p.hiddenGain && looksRandom(data) {
		chosen = uncompressed
	}
	if chosen == uncompressed && p.untried < trialPeriod {
		p.untried++
		return uncompressed
	}
	if p.untried == trialPeriod {
		p.forget(memoryAfterPause)
	}
	p.untried = 0
	return max(chosen, fast)
}

// affordable returns the level at which data that shrinks is sent soonest.
func (p *policy) affordable(pace Pace) level {
	if p.seconds == 0 {
		return fast
	}
	// These are in bytes a second. One core is left to reading, coding and sending.
	link := float64(pace.Rate) / 8
	cores := float64(max(p.workers-1, 1))
	bestInput := cores * p.bytesIn / p.cpuSeconds
	bestSaving := cores * (p.bytesIn - p.bytesOut) / p.cpuSeconds
	input := cores * p.bytesIn / p.seconds
	output := cores * p.bytesOut / p.seconds

	switch {
	case pace.Ahead && bestInput >= thoroughSpeed*link:
		return thorough
	case output >= link || input >= ampleSpeed*link || bestInput >= thoroughSpeed*link:
		return fast
	case pace.Ahead && bestSaving >= leastSaving*link:
		return fast // The compressor cannot fill the link alone, so raw pieces make up the rest.
	}
	return uncompressed
}

const (
	// A piece is judged by sampleRuns runs of sampleRunSize bytes, spread over its length.
	sampleRuns    = 16
	sampleRunSize = 32
	// maxRandomPairs is how many pairs of equal bytes a random sample may have. It
	// has 511 on average, with a standard deviation of 23.
	maxRandomPairs = 620
)

// looksRandom reports whether the bytes of a piece are spread as evenly as those of compressed or encrypted data.
func looksRandom(data []byte) bool {
	stride := len(data) / sampleRuns
	if stride < sampleRunSize {
		return false
	}
	var seen [256]uint16
	pairs := 0
	for run := range sampleRuns {
		for _, value := range data[run*stride:][:sampleRunSize] {
			pairs += int(seen[value])
			seen[value]++
		}
	}
	return pairs <= maxRandomPairs
}
