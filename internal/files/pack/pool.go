package pack

import (
	"runtime"
	"sync"

	"github.com/klauspost/compress/zstd"

	"github.com/rlncast/rlncast/internal/sys/must"
)

// MaxWorkers bounds the memory of a Pool, whose encoders take about 3 MiB each.
const MaxWorkers = 16

// Pool holds a zstd encoder for each processor. Packers on different goroutines may share
// it. The time that one waits for an encoder counts as compressing, so its policy sees the load.
type Pool struct {
	size     int
	encoders [levels]func() *zstd.Encoder
}

// NewPool returns a Pool that takes no memory until it is used.
func NewPool() *Pool {
	pool := &Pool{size: min(runtime.NumCPU(), runtime.GOMAXPROCS(0), MaxWorkers)}
	pool.encoders[fast] = pool.lazyEncoder(zstd.SpeedFastest)
	pool.encoders[thorough] = pool.lazyEncoder(zstd.SpeedDefault)
	return pool
}

// lazyEncoder takes no memory for a level that is never used.
func (pool *Pool) lazyEncoder(speed zstd.EncoderLevel) func() *zstd.Encoder {
	return sync.OnceValue(func() *zstd.Encoder {
		return must.Get(zstd.NewWriter(nil,
			zstd.WithEncoderLevel(speed),
			zstd.WithEncoderConcurrency(pool.size),
			zstd.WithWindowSize(maxPieceSize),
			zstd.WithLowerEncoderMem(true),
			zstd.WithAllLitEntropyCompression(true),
			zstd.WithEncoderCRC(false))) // The payload's digest covers the bytes.
	})
}
