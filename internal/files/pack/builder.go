package pack

import (
	"github.com/rlncast/rlncast/internal/files/zeros"
	"github.com/rlncast/rlncast/internal/proto/payload"
)

// A frame that does not fit the rest of its generation is replaced by one of fewer bytes.
const (
	// minSplitRoom is the least room that is worth another frame.
	minSplitRoom = 256
	// splitAim is the share of the room that the shorter frame aims at, since a part
	// of a piece compresses a little worse than the whole.
	splitAim = 0.9
	// splitTries bounds the work for a piece whose start compresses much worse than its rest.
	splitTries = 2
)

// builder fills generations with records. Every generation is full unless it is
// flushed, since only full ones can be measured.
type builder struct {
	compressor *compressor
	capacity   int
	out        Output

	generation []byte // It is nil until a record is on its way.
	recipe     Recipe
	zeros      payload.Extent // These zeros follow the last record, and may yet grow.
	headFrame  []byte
}

func (b *builder) room() int { return b.capacity - len(b.generation) }

// add puts all of a piece into generations.
func (b *builder) add(p *piece) error {
	if p.data == nil {
		return b.addZeros(p.Extent)
	}
	for !p.Empty() {
		var err error
		if p.level == uncompressed {
			err = b.addFirstRun(p)
		} else {
			err = b.addFrame(p)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (b *builder) addZeros(run payload.Extent) error {
	if !b.zeros.Empty() && b.zeros.End() == run.Offset {
		b.zeros.Length += run.Length
		return nil
	}
	err := b.endZeros()
	b.zeros = run
	return err
}

// endZeros makes a record of the run of zeros, if there is one.
func (b *builder) endZeros() error {
	r := Record{Kind: Zeros, Extent: b.zeros}
	b.zeros = payload.Extent{}
	if r.Empty() {
		return nil
	}
	if r.size() > b.room() {
		if err := b.emit(); err != nil {
			return err
		}
	}
	return b.put(r, uncompressed)
}

// addFirstRun takes either the pages of zeros that a piece starts with, or what fits of the bytes before them.
func (b *builder) addFirstRun(p *piece) error {
	length, zero := zeros.FirstRun(p.data, p.Offset)
	if !zero {
		return b.addRaw(p, length)
	}
	run := payload.Extent{Offset: p.Offset, Length: int64(length)}
	p.skip(length)
	return b.addZeros(run)
}

// addRaw takes what fits of a piece's first n bytes. If not all do, the generation is emitted.
func (b *builder) addRaw(p *piece, n int) error {
	if err := b.endZeros(); err != nil {
		return err
	}
	r := Record{Kind: Raw, Extent: payload.Extent{Offset: p.Offset, Length: int64(n)}}
	fitting := min(n, b.room()-r.size())
	if fitting > 0 {
		r.Length = int64(fitting)
		r.Body = p.data[:fitting]
		p.skip(fitting)
		if err := b.put(r, uncompressed); err != nil {
			return err
		}
	}
	if fitting < n {
		return b.emit()
	}
	return nil
}

// addFrame takes a piece as one frame if that fits, and otherwise fills the generation with its start.
func (b *builder) addFrame(p *piece) error {
	if err := b.endZeros(); err != nil {
		return err
	}
	if len(p.frame) == 0 {
		p.frame = b.compressor.frame(p.frame, p.data, p.level)
	}
	if !p.shrank() {
		p.level = uncompressed
		return nil
	}

	r := Record{Kind: Compressed, Extent: p.Extent, Body: p.frame}
	if r.size() <= b.room() {
		p.skip(len(p.data))
		return b.put(r, p.level)
	}
	if head, found := b.shorten(r, p); found {
		p.skip(int(head.Length))
		if err := b.put(head, p.level); err != nil {
			return err
		}
	}
	return b.addRaw(p, len(p.data))
}

// shorten looks for a record of the start of p that nearly fills the room, given one that is too long.
func (b *builder) shorten(r Record, p *piece) (Record, bool) {
	if b.room() < minSplitRoom {
		return Record{}, false
	}
	for range splitTries {
		r.Length = int64(splitAim * float64(r.Length) * float64(b.room()) / float64(r.size()))
		if r.Length <= int64(b.room()) {
			break // Raw bytes do as well.
		}
		b.headFrame = b.compressor.frame(b.headFrame, p.data[:r.Length], p.level)
		r.Body = b.headFrame
		if r.size() <= b.room() {
			return r, true
		}
	}
	return Record{}, false
}

// begin finds memory for the generation, if it has none.
func (b *builder) begin() error {
	if b.generation != nil {
		return nil
	}
	buffer, err := b.out.Buffer()
	b.generation = buffer[:0]
	return err
}

// put appends a record that fits.
func (b *builder) put(r Record, l level) error {
	if err := b.begin(); err != nil {
		return err
	}
	b.generation = r.appendTo(b.generation)
	b.recipe.add(r, l)
	b.out.Packed(r)
	return nil
}

// flush emits the last generation, however short it is.
func (b *builder) flush() error {
	if err := b.endZeros(); err != nil {
		return err
	}
	return b.emit()
}

func (b *builder) emit() error {
	if len(b.generation) == 0 {
		return nil
	}
	generation := b.generation
	b.generation = nil
	return b.out.Emit(generation, b.recipe.finish(generation))
}
