package congestion

import "time"

const (
	// A probe goes on for as long as the rate keeps growing by probeGrowth.
	// BBR ends its start-up by the same rule.
	probeGrowth = 1.25
	// After the last growth it waits for probeRounds rounds of feedback, and at least for
	// minProbeTime, in which the speed of each pilot is read a few times.
	probeRounds  = 2
	minProbeTime = 4 * readingTime

	// A pilot is worth a probe if it has gone without trouble for contentTime, or if
	// it has just shown unevenFactor times the present rate. Beside TCP, the rate is seldom that low.
	contentTime  = 2 * time.Second
	unevenFactor = 4

	// A probe costs the slowest receivers packets, so the gap between probes
	// grows by probeGapGrowth each time, from firstProbeGap up to maxProbeGap.
	firstProbeGap  = 250 * time.Millisecond
	probeGapGrowth = 4
	maxProbeGap    = time.Minute
)

// probe times the spells in which the rate follows the fastest receiver instead
// of the slowest. While the rate suits the slowest receiver, all take in the
// same, so only a probe can show that some are laggards.
type probe struct {
	running bool
	count   int // This many probes have started.

	grownAt time.Time // The rate last grew by probeGrowth then,
	grownTo float64   // to this many bits a second.

	endedAt time.Time
	gap     time.Duration // This is the least pause after the latest probe.
}

// allowed reports whether the pause after the latest probe is over.
func (p *probe) allowed(now time.Time) bool { return !p.running && now.Sub(p.endedAt) >= p.gap }

func (p *probe) start(now time.Time, rate float64) {
	p.running = true
	p.count++
	p.grownAt = now
	p.grownTo = rate
	p.gap = min(max(probeGapGrowth*p.gap, firstProbeGap), maxProbeGap)
}

// wait keeps a time in which nothing is heard from counting against the probe.
func (p *probe) wait(now time.Time) { p.grownAt = now }

// follow takes in the present rate, given how long it takes to hear what became of one.
func (p *probe) follow(now time.Time, rate float64, round time.Duration) {
	switch {
	case !p.running:
	case rate >= probeGrowth*p.grownTo:
		p.grownAt = now
		p.grownTo = rate
	case now.Sub(p.grownAt) > max(minProbeTime, probeRounds*round):
		p.running = false
		p.endedAt = now
	}
}
