package source

import (
	"errors"

	"github.com/rlncast/rlncast/internal/files/chunk"
	"github.com/rlncast/rlncast/internal/proto/payload"
)

// This file holds how a packer gets the two annexes that follow a payload: its sample and its index.

// errAnnexNotReady says that an annex waits for bytes to arrive, or for another worker.
var errAnnexNotReady = errors.New("the sample or the index cannot be made yet")

// packAnnex packs the start of a run of the sample or the index, and returns that
// start. It is empty if the step has gone into making either.
func (p *packer) packAnnex(run payload.Extent) (payload.Extent, error) {
	place, content := p.annex(run.Offset)
	if content == nil {
		return payload.Extent{}, p.makeAnnex(place)
	}

	run = run.Within(place)
	filled := run.Within(payload.Extent{Offset: place.Offset, Length: int64(len(content))})
	if filled.Empty() {
		return run, p.packer.AddZeros(run)
	}
	n := copy(p.packer.Buffer(), place.Cut(content, filled))
	filled.Length = int64(n)
	return filled, p.packer.Add(filled.Offset, n)
}

// annex returns the place of the sample or the index, whichever lies at an offset, and its content if that is known.
func (p *packer) annex(offset int64) (place payload.Extent, content []byte) {
	if offset < p.space.Sample.End() {
		return p.space.Sample, p.sample
	}
	return p.space.Index, p.survey.index()
}

// makeAnnex takes the sample or the index a step further.
func (p *packer) makeAnnex(place payload.Extent) error {
	if place == p.space.Sample {
		return p.makeSample()
	}
	busy, err := p.survey.advanceIndex()
	if !busy && err == nil {
		return errAnnexNotReady
	}
	return err
}

// makeSample samples what has arrived. It waits for the rest only if that is expected
// soon, since a receiver that writes a device asks for nothing else until it has the sample.
func (p *packer) makeSample() (err error) {
	p.sample = contentOf(&p.shared.sample)
	if p.sample != nil {
		return nil
	}

	arrived := p.shared.arrived.Load()
	whole := arrived == p.space.Payload.Length
	if !whole && p.shared.expectedSoon.Load() {
		return errAnnexNotReady
	}
	p.sample, err = chunk.Sample(bodyReader{p.body}, arrived, p.body.nextData)
	if whole && err == nil {
		p.shared.sample.Store(new(p.sample))
	}
	return err
}
