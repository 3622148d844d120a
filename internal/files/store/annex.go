package store

import (
	"github.com/rlncast/rlncast/internal/files/chunk"
	"github.com/rlncast/rlncast/internal/proto/payload"
)

// annex gathers the sample or the index in memory. It does so from the moment that
// it is open, since the sender may send either sooner for another receiver.
type annex struct {
	place payload.Extent
	open  bool
	have  payload.Extents
	bytes []byte // It ends with the last byte that did not come as a run of zeros.
}

// wants reports whether a run has any byte that the annex lacks.
func (x *annex) wants(run payload.Extent) bool { return x.open && !x.have.Has(run.Within(x.place)) }

// store takes what it lacks of a run, whose bytes are data, or nil if they are zeros.
func (x *annex) store(run payload.Extent, data []byte) {
	if !x.open {
		return
	}
	for gap := range x.have.Gaps(run.Within(x.place)) {
		if data != nil {
			x.growTo(gap.End() - x.place.Offset)
			copy(x.place.Cut(x.bytes, gap), run.Cut(data, gap))
		}
		x.have.Add(gap)
	}
}

func (x *annex) growTo(size int64) {
	if lacking := size - int64(len(x.bytes)); lacking > 0 {
		x.bytes = append(x.bytes, make([]byte, lacking)...)
	}
}

func (x *annex) complete() bool { return x.have.Has(x.place) }

// take closes an annex that is complete, and returns the chunks that it lists.
func (x *annex) take(payloadSize int64) (chunk.Index, error) {
	// Zeros at the end of the last entry may have come as part of the padding.
	x.growTo(min(int64(len(x.bytes))+chunk.MaxEntrySize, x.place.Length))
	index, err := chunk.ParseIndex(x.bytes, payloadSize)
	x.close()
	if err != nil {
		return chunk.Index{}, damaged("the index of its chunks is unusable: %w", err)
	}
	return index, nil
}

func (x *annex) close() { *x = annex{place: x.place} }
