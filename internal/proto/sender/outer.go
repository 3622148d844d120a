package sender

import (
	"math"
	"time"

	"github.com/rlncast/rlncast/internal/model/parity"
	"github.com/rlncast/rlncast/internal/proto/payload"
)

// windowPause is how long a stream's input may pause before its window is cut short.
// Until then, a receiver that lacks a generation has to hold back all that follows.
const windowPause = time.Second

// outerCode says when a one-way transfer sends parity generations, and supplies them.
type outerCode interface {
	// blockEnd returns the generation before which a block of data that starts with g has to end.
	blockEnd(g uint32) uint32
	// add is shown each block of data.
	add(block []segment)
	// endPass says that the data of a pass has been sent.
	endPass()

	// due reports whether it is the turn of parity. That lasts until the call of
	// nextBlock that follows the last block.
	due() bool
	// nextBlock appends up to depth parity generations, which have no packets yet, to
	// an empty slice. It appends none if they are not due, or not ready.
	nextBlock(now time.Time, block []segment, depth int) []segment
	// floor returns the first generation of a stream that parity to come may mend.
	floor() uint32
}

func newOuterCode(cfg Config) outerCode {
	switch {
	case !cfg.Parity.On():
		return noParity{}
	case cfg.Parity.Dealt():
		return &dealtParity{layout: cfg.Parity, source: cfg.ParitySource, packetSize: cfg.Params.PacketSize}
	}
	return &windowParity{
		layout:     cfg.Parity,
		encoder:    parity.NewEncoder(cfg.Parity, cfg.Params.K, cfg.Params.PacketSize),
		packetSize: cfg.Params.PacketSize,
		live:       cfg.Info.Kind == payload.Stream,
	}
}

func paritySegment(row parity.Row, source []byte, packetSize int) segment {
	return segment{row: row, generation: row.Generation(), source: source, k: len(source) / packetSize}
}

// noParity is the outerCode of a transfer that has none.
type noParity struct{}

func (noParity) blockEnd(uint32) uint32                                  { return math.MaxUint32 }
func (noParity) add([]segment)                                           {}
func (noParity) endPass()                                                {}
func (noParity) due() bool                                               { return false }
func (noParity) nextBlock(_ time.Time, block []segment, _ int) []segment { return block }
func (noParity) floor() uint32                                           { return math.MaxUint32 }

// dealtParity sends all parity after the data of each pass, so a receiver that needs none can leave before it.
type dealtParity struct {
	noParity
	layout     parity.Layout
	source     payload.ParitySource
	packetSize int

	sending bool
	// The generations from the position next on are borrowed. They are the block that is
	// being sent if lent is set, and otherwise the start of a block whose rest is not ready.
	next     uint32
	borrowed []segment
	lent     bool
}

func (d *dealtParity) endPass() {
	d.sending = true
	d.next = 0
}

func (d *dealtParity) due() bool { return d.sending }

func (d *dealtParity) nextBlock(_ time.Time, block []segment, depth int) []segment {
	if d.lent {
		for range d.borrowed {
			d.source.Done(d.next)
			d.next++
		}
		d.borrowed = d.borrowed[:0]
		d.lent = false
		d.sending = d.next < d.layout.Count()
	}
	if !d.sending {
		return block
	}

	// Blocks are kept whole, since a generation's shift depends on its place in one.
	end := min(d.next+uint32(depth), d.layout.Count())
	for position := d.next + uint32(len(d.borrowed)); position < end; position++ {
		source := d.source.Get(position)
		if source == nil {
			return block
		}
		d.borrowed = append(d.borrowed, paritySegment(d.layout.RowAt(position), source, d.packetSize))
	}
	d.lent = true
	return append(block, d.borrowed...)
}

// windowParity sends the parity of each window of generations straight after it.
type windowParity struct {
	layout     parity.Layout
	encoder    *parity.Encoder
	packetSize int
	live       bool // The input may pause.

	// waitingSince is when the latest block of data was over. It is zero while one is being sent.
	waitingSince time.Time
	// Once the window has ended, it gets this many rows, and so many have been handed out.
	rows     int
	rowsSent int
}

// next returns the generation that follows the window.
func (w *windowParity) next() uint32 {
	window := w.encoder.Stripe()
	return window.First + uint32(window.Members)
}

func (w *windowParity) blockEnd(g uint32) uint32 {
	if g != w.next() {
		w.encoder.Reset(g) // Another pass has begun.
	}
	return w.floor() + uint32(w.layout.Size)
}

func (w *windowParity) add(block []segment) {
	for _, seg := range block {
		w.encoder.Add(seg.source)
	}
	w.waitingSince = time.Time{}
	if w.encoder.Stripe().Members == w.layout.Size {
		w.rows = w.layout.Rows
	}
}

// The last window outlasts as long an outage as the others, unless it is the only one.
func (w *windowParity) endPass() {
	if w.encoder.Stripe().Members > 0 {
		w.rows = w.layout.RowsFor(w.next())
	}
}

func (w *windowParity) due() bool { return w.rows > 0 }

func (w *windowParity) nextBlock(now time.Time, block []segment, depth int) []segment {
	window := w.encoder.Stripe()
	if w.live && w.rows == 0 && window.Members > 0 && w.paused(now) {
		w.rows = w.layout.RowsFor(uint32(window.Members))
	}
	if w.rows > 0 && w.rowsSent == w.rows {
		w.encoder.Reset(w.next())
		w.rows = 0
		w.rowsSent = 0
	}

	for ; w.rowsSent < w.rows && len(block) < depth; w.rowsSent++ {
		source, _ := w.encoder.Row(w.rowsSent)
		block = append(block, paritySegment(parity.Row{Stripe: window, Number: w.rowsSent}, source, w.packetSize))
	}
	return block
}

// paused reports whether the sender has waited for the input for long. It is called before each try for more data.
func (w *windowParity) paused(now time.Time) bool {
	if w.waitingSince.IsZero() {
		w.waitingSince = now
	}
	return now.Sub(w.waitingSince) >= windowPause
}

func (w *windowParity) floor() uint32 { return w.encoder.Stripe().First }
