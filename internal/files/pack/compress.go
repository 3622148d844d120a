package pack

import (
	"runtime"
	"sync"
	"time"

	"github.com/klauspost/compress/zstd"

	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/sys/cputime"
	"github.com/rlncast/rlncast/internal/sys/must"
)

const (
	// maxPieceSize is one zstd block. Twice as much would save 2% more, but a piece
	// that does not fit the rest of its generation is compressed twice.
	maxPieceSize = 128 << 10
	// maxWorkers bounds the memory of the compressors, which take about 3 MiB each.
	maxWorkers = 16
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
	workers  int
	turns    chan struct{} // It holds a value for each worker that is busy.
	encoders [levels]func() *zstd.Encoder
}

func newCompressor() *compressor {
	workers := min(runtime.NumCPU(), runtime.GOMAXPROCS(0), maxWorkers)
	c := &compressor{workers: workers, turns: make(chan struct{}, workers)}
	c.encoders[fast] = c.lazyEncoder(zstd.SpeedFastest)
	c.encoders[thorough] = c.lazyEncoder(zstd.SpeedDefault)
	return c
}

// lazyEncoder takes no memory for a level that is never used.
func (c *compressor) lazyEncoder(speed zstd.EncoderLevel) func() *zstd.Encoder {
	return sync.OnceValue(func() *zstd.Encoder {
		return must.Get(zstd.NewWriter(nil,
			zstd.WithEncoderLevel(speed),
			zstd.WithEncoderConcurrency(c.workers),
			zstd.WithWindowSize(maxPieceSize),
			zstd.WithLowerEncoderMem(true),
			zstd.WithAllLitEntropyCompression(true),
			zstd.WithEncoderCRC(false))) // The payload's digest covers the bytes.
	})
}

// frame compresses data into the memory of buffer.
func (c *compressor) frame(buffer, data []byte, l level) []byte {
	return c.encoders[l]().EncodeAll(data, buffer[:0])
}

// start compresses a piece in the background.
func (c *compressor) start(p *piece) {
	go func() {
		c.turns <- struct{}{}
		c.encoders[p.level]() // Setting up is no part of the piece's time.
		began := time.Now()
		p.cost = cputime.Of(func() { p.frame = c.frame(p.frame, p.data, p.level) })
		p.took = time.Since(began)
		<-c.turns
		p.compressed <- struct{}{}
	}()
}
