package pack

import (
	"time"

	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/sys/cputime"
)

const (
	// maxPieceSize is one zstd block. Twice as much would save 2% more, but a piece
	// that does not fit the rest of its generation is compressed twice.
	maxPieceSize = 128 << 10
	// leastGainDivisor makes a frame worth inflating only if it saves a thirty-second.
	leastGainDivisor = 32
)

// level is how hard a piece is compressed.
type level uint8

const (
	uncompressed level = iota
	fast
	thorough
	levels
)

// piece is a run of bytes on its way into generations.
type piece struct {
	payload.Extent
	data  []byte // It is nil for zeros.
	level level
	frame []byte // It is empty until data has been compressed.
	// Compressing took this much time by the clock, and this much of a processor.
	took time.Duration
	cost time.Duration

	buffer     []byte        // It holds data.
	compressed chan struct{} // A value here says that frame is ready.
}

// shrank reports whether the frame is worth sending in place of the bytes.
func (p *piece) shrank() bool { return len(p.frame) < len(p.data)-len(p.data)/leastGainDivisor }

// skip drops the first n bytes, and with them the frame.
func (p *piece) skip(n int) {
	p.Extent = p.From(p.Offset + int64(n))
	p.data = p.data[n:]
	p.frame = p.frame[:0]
}

// compressor makes zstd frames. The same bytes at the same level always give the
// same frame, so a generation can be made again. Any goroutine may use it.
type compressor struct {
	pool    *Pool
	workers int
	turns   chan struct{} // It holds a value for each worker that is busy.
}

func newCompressor(pool *Pool, workers int) *compressor {
	return &compressor{pool: pool, workers: workers, turns: make(chan struct{}, workers)}
}

// frame compresses data into the memory of buffer.
func (c *compressor) frame(buffer, data []byte, l level) []byte {
	return c.pool.encoders[l]().EncodeAll(data, buffer[:0])
}

// start compresses a piece in the background.
func (c *compressor) start(p *piece) {
	go func() {
		c.turns <- struct{}{}
		c.pool.encoders[p.level]() // Setting up is no part of the piece's time.
		began := time.Now()
		p.cost = cputime.Of(func() { p.frame = c.frame(p.frame, p.data, p.level) })
		p.took = time.Since(began)
		<-c.turns
		p.compressed <- struct{}{}
	}()
}
