package source

import (
	"github.com/rlncast/rlncast/internal/files/pack"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/units"
)

// packedStream is the payload.Packer of a Stream. Nothing is read before the first
// round of any view, since the input cannot be read again in the plain form.
type packedStream struct {
	*view
	shared  *sharedStream
	packing Packing
	started bool
}

// Pack implements payload.Packer.
func (s *packedStream) Pack([]payload.Extent) {
	s.started = true
	s.shared.beginPacked(s.packing)
}

// Round implements payload.Packer.
func (s *packedStream) Round() (generations uint32, over bool) {
	_, ended := s.End()
	return s.window.count(), ended || !s.started
}

// PrepareIndex implements payload.Packer. A stream has no index.
func (*packedStream) PrepareIndex() {}

// SetRate implements payload.Packer.
func (s *packedStream) SetRate(rate units.Rate) {
	s.window.mu.Lock()
	defer s.window.mu.Unlock()
	s.rate = rate
}

// Reached implements payload.Packer.
func (s *packedStream) Reached(g uint32) units.Size {
	w := s.window
	w.mu.Lock()
	defer w.mu.Unlock()
	return units.Size(w.slots[g-w.first].reached)
}

// Saved implements payload.Packer.
func (s *packedStream) Saved() report.Saved {
	saved, _ := s.shared.savings.totals()
	return saved
}

// packedFiller gathers a stream's bytes into pieces, and has them packed.
type packedFiller struct {
	window    *window
	savings   *savings
	packer    *pack.Packer
	blockSize int // The sender takes this many generations at once.

	piece payload.Extent // These bytes are in the packer's buffer.
}

func newPackedFiller(w *window, s *savings, p Packing) *packedFiller {
	f := &packedFiller{window: w, savings: s, blockSize: min(p.Interleave, int(p.Layout.Window())/2)}
	f.packer = pack.NewPacker(p.Layout, p.Compression, f)
	return f
}

func (f *packedFiller) write(b []byte) error {
	for len(b) > 0 {
		buffer := f.packer.Buffer()
		n := copy(buffer[f.piece.Length:], b)
		f.piece.Length += int64(n)
		b = b[n:]
		if f.piece.Length == int64(len(buffer)) {
			if err := f.endPiece(); err != nil {
				return err
			}
		}
	}
	return nil
}

func (f *packedFiller) endPiece() error {
	piece := f.piece
	f.piece = payload.Extent{Offset: piece.End()}
	if piece.Empty() {
		return nil
	}
	return f.packer.Add(piece.Offset, int(piece.Length))
}

func (f *packedFiller) flush() error {
	if err := f.endPiece(); err != nil {
		return err
	}
	return f.packer.Flush()
}

func (f *packedFiller) close() { f.packer.Close() }

// Buffer implements pack.Output.
func (f *packedFiller) Buffer() ([]byte, error) { return f.window.buffer() }

// Packed implements pack.Output.
func (f *packedFiller) Packed(r pack.Record) { f.savings.count(r) }

// Emit implements pack.Output. The window keeps the generation, so it needs no recipe.
func (f *packedFiller) Emit(generation []byte, recipe pack.Recipe) error {
	f.window.add(slot{data: generation, reached: recipe.End()})
	return nil
}

// Pace implements pack.Output.
func (f *packedFiller) Pace() pack.Pace {
	rate, lead := f.window.slowest()
	return pack.Pace{Rate: rate, Ahead: lead >= f.blockSize}
}
