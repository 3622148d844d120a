package chunk

import (
	"cmp"
	"slices"
)

// Catalogue is the chunks of an older version. Its Cutter is given that version's
// bytes, and once the last chunk is cut, chunks can be looked up.
type Catalogue struct {
	*Cutter
	chunks []Chunk
	sorted bool
}

// NewCatalogue returns an empty catalogue for updating to a payload of that many bytes.
func NewCatalogue(payloadSize int64) *Catalogue {
	c := &Catalogue{}
	c.Cutter = NewCutter(payloadSize, c.add)
	return c
}

// Full reports whether further chunks are left out.
func (c *Catalogue) Full() bool { return len(c.chunks) == MaxChunks }

func (c *Catalogue) add(chunk Chunk) {
	if !c.Full() {
		c.chunks = append(c.chunks, chunk)
		c.sorted = false
	}
}

func byHashAndOffset(a, b Chunk) int {
	return cmp.Or(cmp.Compare(a.Hash, b.Hash), cmp.Compare(a.Offset, b.Offset))
}

// Find returns where the older version has a chunk's bytes. Of several places it
// prefers the given one. Zeros are looked for only there.
func (c *Catalogue) Find(wanted Chunk, preferred int64) (offset int64, found bool) {
	if !c.sorted {
		slices.SortFunc(c.chunks, byHashAndOffset)
		c.sorted = true
	}
	wanted.Offset = preferred
	next, _ := slices.BinarySearchFunc(c.chunks, wanted, byHashAndOffset)

	// The chunk at the preferred place, or else the nearest on either side of it, is one of these two.
	for _, i := range []int{next, next - 1} {
		if i < 0 || i == len(c.chunks) || c.chunks[i].Hash != wanted.Hash {
			continue
		}
		held := c.chunks[i]
		if wanted.Hash == Zeros && wanted.Within(held.Extent) == wanted.Extent {
			return preferred, true
		}
		if wanted.Hash != Zeros && held.Length == wanted.Length {
			return held.Offset, true
		}
	}
	return 0, false
}
