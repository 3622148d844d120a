package store

import (
	"slices"

	"github.com/rlncast/rlncast/internal/files/chunk"
	"github.com/rlncast/rlncast/internal/proto/payload"
)

// overhangDivisor lets the search of a device go an eighth beyond the image, in case the older one was longer.
const overhangDivisor = 8

// updateDevice takes all that it can of an image from the device's present contents.
func updateDevice(a *assembly, r Request, target *blockDevice) error {
	a.expectUpdate()
	defer a.packed.index.close()
	old := payload.Extent{Length: min(target.size, a.size+a.size/overhangDivisor)}
	if similar, err := holdsOlderImage(a, target, old); !similar {
		return err
	}

	catalogue := chunk.NewCatalogue(a.size)
	index, needed, err := a.search(&basis{bytes: target, files: []payload.Extent{old}, catalogue: catalogue})
	if !needed {
		return err
	}
	moves := findMoves(a.packed, index, catalogue)
	if r.Proofs != nil {
		// A chunk is known only by a hash that can be forged, so a move could write bytes that nobody has signed.
		moves = nil
	}
	if err := moveChunks(a, moves); err != nil {
		return err
	}
	// Zeros come last, since they may take the place of a chunk that had to be moved.
	for c := range index.Chunks() {
		if c.Hash != chunk.Zeros {
			continue
		}
		for gap := range a.packed.have.Gaps(c.Extent) {
			if err := a.packed.addZeros(gap); err != nil {
				return err
			}
		}
	}
	return nil
}

// holdsOlderImage compares a sample of the image with the device. Most devices hold something
// else, and then a pass over the whole image and the whole device would be wasted.
func holdsOlderImage(a *assembly, target *blockDevice, old payload.Extent) (bool, error) {
	if a.packed.hasAll() {
		return false, nil
	}
	sample, needed, err := a.fetchAnnex(&a.packed.sample)
	if !needed {
		return false, err
	}
	// What this transfer has written itself is no sign of an older version.
	stored := func(c chunk.Chunk) bool { return a.packed.have.FirstGap(c.Extent) != c.Extent }
	return chunk.Resembles(target, old.Length, slices.DeleteFunc(slices.Collect(sample.Chunks()), stored)), nil
}

// move is a chunk that the device has at another offset.
type move struct {
	chunk.Chunk
	from int64
}

// findMoves counts the chunks that are in their place as held, and returns those that lie elsewhere.
func findMoves(in *packedIntake, index chunk.Index, catalogue *chunk.Catalogue) (moves []move) {
	for c := range index.Chunks() {
		from, found := catalogue.Find(c, c.Offset)
		switch {
		case !found:
		case from != c.Offset:
			moves = append(moves, move{Chunk: c, from: from})
		default:
			for gap := range in.have.Gaps(c.Extent) {
				in.addHeld(gap)
			}
		}
	}
	return moves
}

// moveChunks works in the order in which a shifted run does not overwrite itself:
// from the front for chunks that move down, and from the back for those that move up.
func moveChunks(a *assembly, moves []move) error {
	buffer := make([]byte, chunk.MaxLength)
	for _, m := range moves {
		if m.from > m.Offset {
			if err := moveChunk(a, m, buffer); err != nil {
				return err
			}
		}
	}
	for _, m := range slices.Backward(moves) {
		if m.from < m.Offset {
			if err := moveChunk(a, m, buffer); err != nil {
				return err
			}
		}
	}
	return nil
}

// moveChunk leaves a chunk to be fetched if its bytes have been overwritten since they were found.
func moveChunk(a *assembly, m move, buffer []byte) error {
	in := a.packed
	if in.have.Has(m.Extent) {
		return nil
	}
	data := buffer[:m.Length]
	if _, err := in.body.ReadAt(data, m.from); err == nil && chunk.HashOf(data) == m.Hash {
		for gap := range in.have.Gaps(m.Extent) {
			if err := in.write(m.Cut(data, gap), gap.Offset); err != nil {
				return err
			}
			in.addHeld(gap)
		}
	}
	return a.keepUp()
}
