package pack

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"

	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/pkg/crc32c"
)

// ErrDifferent says that a generation came out differently when it was made again.
var ErrDifferent = errors.New("a generation cannot be made again from the same bytes")

// Recipe is what it takes to make a generation again: about ten bytes for each record.
type Recipe struct {
	steps    []byte // Each is a record's kind, level, offset and length.
	end      int64
	checksum uint32
}

// End returns the offset just past the generation's last record.
func (r Recipe) End() int64 { return r.end }

// Needs returns how many of a payload's first bytes Remake has to be able to read, given the payload's size.
func (r Recipe) Needs(size int64) (n int64) {
	for len(r.steps) > 0 {
		kind, _, extent := r.takeStep()
		if kind != Zeros && extent.Offset < size {
			n = max(n, extent.End())
		}
	}
	return n
}

func (r *Recipe) add(record Record, l level) {
	r.steps = append(r.steps, byte(record.Kind), byte(l))
	r.steps = binary.AppendUvarint(r.steps, uint64(record.Offset))
	r.steps = binary.AppendUvarint(r.steps, uint64(record.Length))
	r.end = record.End()
}

// finish returns the recipe of a generation that is complete, and starts on the next.
func (r *Recipe) finish(generation []byte) Recipe {
	finished := Recipe{steps: bytes.Clone(r.steps), end: r.end, checksum: crc32c.Checksum(generation)}
	r.steps = r.steps[:0]
	return finished
}

// takeStep removes the first step.
func (r *Recipe) takeStep() (kind Kind, l level, extent payload.Extent) {
	kind = Kind(r.steps[0])
	l = level(r.steps[1])
	numbers := parser{rest: r.steps[2:]}
	offset, _ := numbers.number() // Only add has written the steps.
	length, _ := numbers.number()
	r.steps = numbers.rest
	return kind, l, payload.Extent{Offset: int64(offset), Length: int64(length)}
}

// Remake makes a generation again in the memory of buffer, reading its bytes from source.
func (p *Packer) Remake(buffer []byte, recipe Recipe, source io.ReaderAt) ([]byte, error) {
	generation := buffer[:0]
	line := &p.remakeLine
	defer line.drop()
	line.use = func(next *piece) error {
		generation = next.record().appendTo(generation)
		return nil
	}

	for len(recipe.steps) > 0 {
		var kind Kind
		next := line.next()
		kind, next.level, next.Extent = recipe.takeStep()
		next.data = nil
		if kind != Zeros {
			next.data = next.buffer[:next.Length]
			if _, err := source.ReadAt(next.data, next.Offset); err != nil {
				return nil, err
			}
		}
		if err := line.add(next); err != nil {
			return nil, err
		}
	}
	if err := line.flush(); err != nil {
		return nil, err
	}

	if crc32c.Checksum(generation) != recipe.checksum {
		return nil, ErrDifferent
	}
	return generation, nil
}

// record returns the whole piece as one record.
func (p *piece) record() Record {
	switch {
	case p.data == nil:
		return Record{Kind: Zeros, Extent: p.Extent}
	case p.level == uncompressed:
		return Record{Kind: Raw, Extent: p.Extent, Body: p.data}
	}
	return Record{Kind: Compressed, Extent: p.Extent, Body: p.frame}
}
