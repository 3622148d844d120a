package source

import (
	"sync"
	"sync/atomic"

	"github.com/rlncast/rlncast/internal/files/pack"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/units"
)

// maxCountedRuns bounds the memory that receivers' wants can take. Beyond it, savings go uncounted.
const maxCountedRuns = 1 << 19

// gauges holds the figures that pass between a sender and the goroutine that packs for it.
type gauges struct {
	rate atomic.Uint64

	gaugesMu sync.Mutex
	packed   payload.Extents
	saved    report.Saved
}

// SetRate implements payload.Packer.
func (g *gauges) SetRate(rate units.Rate) { g.rate.Store(uint64(rate)) }

func (g *gauges) pace(ahead bool) pack.Pace {
	return pack.Pace{Rate: units.Rate(g.rate.Load()), Ahead: ahead}
}

// count adds what a record of the payload has saved. Bytes that an earlier round has packed do not count again.
func (g *gauges) count(r pack.Record) {
	g.gaugesMu.Lock()
	defer g.gaugesMu.Unlock()
	if len(g.packed.Runs()) >= maxCountedRuns {
		return
	}
	for part := range g.packed.Gaps(r.Extent) {
		g.saved = g.saved.Plus(r.Saved(part))
	}
	g.packed.Add(r.Extent)
}

// totals returns what has been saved, and how many of the payload's bytes have been packed.
func (g *gauges) totals() (saved report.Saved, packed int64) {
	g.gaugesMu.Lock()
	defer g.gaugesMu.Unlock()
	return g.saved, g.packed.Bytes()
}
