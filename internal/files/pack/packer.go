package pack

import (
	"github.com/rlncast/rlncast/internal/files/zeros"
	"github.com/rlncast/rlncast/internal/proto/payload"
)

// MinGeneration is the fewest bytes in a generation that can be packed. Any record's header fits with room to spare.
const MinGeneration = 2 * maxHeader

// Output takes what a Packer makes.
type Output interface {
	// Buffer returns memory with the capacity of a full generation. It may wait for that.
	Buffer() ([]byte, error)
	// Packed is told of each record that goes into a generation.
	Packed(Record)
	// Emit takes over a generation, which has yet to be padded to whole packets.
	Emit(generation []byte, recipe Recipe) error
	// Pace says how the generations are being taken.
	Pace() Pace
}

// Packer turns a payload's bytes into generations. One goroutine uses it.
type Packer struct {
	policy     policy
	line       line
	builder    builder
	remakeLine line

	afterRaw bool   // The last piece was not compressed, and had no page of zeros.
	inPlace  Record // The next piece is being read into this record's place, unless its Body is nil.
}

// NewPacker returns a Packer of generations of at least MinGeneration bytes.
func NewPacker(layout payload.Layout, compression Compression, out Output) *Packer {
	return NewPool().NewPacker(layout, compression, MaxWorkers, out)
}

// NewPacker returns a Packer that uses the pool's encoders, at most that many at once.
func (pool *Pool) NewPacker(layout payload.Layout, compression Compression, workers int, out Output) *Packer {
	// With smaller generations, larger pieces would have to be split over and over.
	pages := layout.Bytes() / 2 / zeros.PageSize
	pieceSize := min(max(pages, 1)*zeros.PageSize, maxPieceSize)

	compressor := newCompressor(pool, min(workers, pool.size))
	p := &Packer{
		policy:     policy{compression: compression, workers: compressor.workers},
		builder:    builder{compressor: compressor, capacity: layout.Bytes(), out: out},
		remakeLine: line{compressor: compressor, pieceSize: pieceSize},
	}
	p.line = line{compressor: compressor, pieceSize: pieceSize, use: p.build}
	return p
}

func (p *Packer) build(next *piece) error {
	if next.level != uncompressed {
		p.policy.observe(next)
	}
	return p.builder.add(next)
}

// Buffer returns the memory into which the caller reads the next piece.
func (p *Packer) Buffer() []byte { return p.line.next().buffer }

// Add packs the first n bytes of Buffer or BufferFor, which lie at an offset. Until Flush, offsets only grow.
func (p *Packer) Add(offset int64, n int) error {
	next := p.line.next()
	next.Extent = payload.Extent{Offset: offset, Length: int64(n)}
	next.data = p.pieceData(next, n)
	if zeros.All(next.data) {
		return p.AddZeros(next.Extent)
	}
	next.level = p.policy.choose(next.data, p.builder.out.Pace())
	return p.addPiece(next)
}

// AddZeros packs a run of zeros.
func (p *Packer) AddZeros(run payload.Extent) error {
	next := p.line.next()
	next.Extent = run
	next.data = nil
	next.level = uncompressed
	p.inPlace = Record{}
	p.afterRaw = false
	return p.line.add(next)
}

// Drain emits the generations that have been filled, without waiting for further pieces to push them out.
func (p *Packer) Drain() error {
	if err := p.line.flush(); err != nil {
		return err
	}
	if p.builder.room() > 0 {
		return nil
	}
	return p.builder.emit()
}

// Flush emits all that has been added.
func (p *Packer) Flush() error {
	if err := p.line.flush(); err != nil {
		return err
	}
	return p.builder.flush()
}

// Close waits for the work in the background.
func (p *Packer) Close() { p.line.drop() }
