package pack

import (
	"github.com/rlncast/rlncast/internal/files/zeros"
	"github.com/rlncast/rlncast/internal/proto/payload"
)

// Data that neither shrinks nor has zeros goes into a generation as it is. After
// one such piece the next is likely to be the same, so it is read straight into
// its place. That saves a copy, which is a sixth of a sender's work on a fast link.

// BufferFor is Buffer for a caller that knows which run it will read from. It may
// be shorter than the run, and the caller fills it as far as the run goes.
func (p *Packer) BufferFor(run payload.Extent) ([]byte, error) {
	b := &p.builder
	if !p.afterRaw || len(p.line.waiting) > 0 || !b.zeros.Empty() {
		return p.Buffer(), nil
	}

	// A piece ends where a page does, so that a page of zeros is seen whole.
	length := min(run.Length, int64(p.line.pieceSize)-run.Offset%zeros.PageSize)
	r := Record{Kind: Raw, Extent: payload.Extent{Offset: run.Offset, Length: length}}
	if b.room() <= r.size() {
		if err := b.emit(); err != nil {
			return nil, err
		}
	}
	if err := b.begin(); err != nil {
		return nil, err
	}
	r.Length = min(r.Length, int64(b.room()-r.size()))

	start := len(b.generation) + r.size()
	r.Body = b.generation[start : start+int(r.Length)]
	p.inPlace = r
	return r.Body, nil
}

// pieceData returns the n bytes that the caller has read for the next piece.
func (p *Packer) pieceData(next *piece, n int) []byte {
	if p.inPlace.Body != nil {
		return p.inPlace.Body[:n]
	}
	return next.buffer[:n]
}

// addPiece hands on a piece whose level has been chosen.
func (p *Packer) addPiece(next *piece) error {
	inPlace := p.inPlace
	p.inPlace = Record{}
	p.afterRaw = next.level == uncompressed && !hasZeroPage(next)
	if inPlace.Body == nil {
		return p.line.add(next)
	}
	if p.afterRaw && inPlace.Extent == next.Extent {
		return p.builder.put(inPlace, uncompressed)
	}
	next.data = append(next.buffer[:0], next.data...)
	return p.line.add(next)
}

func hasZeroPage(p *piece) bool {
	length, zero := zeros.FirstRun(p.data, p.Offset)
	return zero || length < len(p.data)
}
