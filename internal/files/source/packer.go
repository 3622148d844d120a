package source

import (
	"errors"

	"github.com/rlncast/rlncast/internal/files/chunk"
	"github.com/rlncast/rlncast/internal/files/pack"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/sys/heap"
	"github.com/rlncast/rlncast/internal/text/label"
)

// maxUnsent is the most that is read before a generation goes out, full or not. Receivers
// can then clear a disk's run of zeros while the sender is still reading it.
const maxUnsent = 128 << 20

// packer is the task of the packed form. It packs the extents of each round a
// little ahead of Get, and makes a generation again if a repair finds it evicted.
type packer struct {
	rounds   *rounds
	body     body
	name     string
	space    payload.Space
	layout   payload.Layout
	oneRound bool
	labels   label.Set

	packer  *pack.Packer
	scanner scanner
	survey  *survey
	sample  []byte // It is nil until it is wanted.

	inRound  bool
	wanted   []payload.Extent // The present round has yet to read these.
	readUpTo int64            // No round has read the payload beyond this offset.
	unsent   int64            // This many bytes have been read since the last generation was made.
	ended    bool             // The End has been given.
}

func newPacker(r *rounds, in *Input, p Packing) *packer {
	t := &packer{
		rounds:   r,
		body:     in.body,
		name:     in.info.Name,
		space:    payload.SpaceOf(in.info.Size),
		layout:   p.Layout,
		oneRound: p.OneRound,
		labels:   in.labels,
		scanner:  scanner{body: in.body},
		survey:   newSurvey(in.body, in.info),
	}
	t.packer = pack.NewPacker(p.Layout, p.Compression, t)
	return t
}

func (p *packer) close() { p.packer.Close() }

// step does the most urgent work first: a repair, the round, repairs that are likely, and then the survey.
func (p *packer) step() (busy bool, err error) {
	if b := p.rounds.claimWanted(); b != nil {
		return true, p.remake(b)
	}
	packed, err := p.advanceRound()
	if err != nil {
		return false, err
	}
	if !packed {
		if b := p.rounds.claimAhead(); b != nil {
			return true, p.remake(b)
		}
	}
	surveyed, err := p.advanceSurvey(packed)
	if err != nil {
		return false, err
	}
	p.announceEnd()
	return packed || surveyed, nil
}

// remake fills a block with a generation that has been made before.
func (p *packer) remake(b *block) error {
	data, err := p.packer.Remake(p.orNewBuffer(b.data), p.rounds.recipe(b.generation), p)
	if errors.Is(err, pack.ErrDifferent) {
		return changed(p.name)
	}
	if err != nil {
		return err
	}
	b.data = pad(data, p.layout)
	p.rounds.publish(b)
	return nil
}

// advanceRound packs one more piece, unless there is none or enough are waiting.
func (p *packer) advanceRound() (busy bool, err error) {
	if !p.inRound {
		p.wanted = p.rounds.takeRound()
		p.inRound = p.wanted != nil
	}
	switch {
	case !p.inRound || p.rounds.lead() >= p.rounds.aheadBlocks:
		return false, nil
	case len(p.wanted) == 0:
		return true, p.endRound()
	case p.unsent >= maxUnsent:
		return true, p.packer.Flush()
	}

	run := p.wanted[0]
	var done payload.Extent
	if run.Offset < p.space.Payload.End() {
		done, err = p.packPayload(run.Within(p.space.Payload))
	} else {
		done, err = p.packAnnex(run)
	}
	p.wanted[0] = run.From(run.Offset + done.Length)
	if p.wanted[0].Empty() {
		p.wanted = p.wanted[1:]
	}
	return true, err
}

func (p *packer) endRound() error {
	if err := p.packer.Flush(); err != nil {
		return err
	}
	p.inRound = false
	p.rounds.endRound()
	return nil
}

// packPayload packs the start of a run of the payload, and returns that start.
func (p *packer) packPayload(run payload.Extent) (payload.Extent, error) {
	buffer, err := p.packer.BufferFor(run)
	if err != nil {
		return payload.Extent{}, err
	}
	part, data, err := p.scanner.next(run, buffer)
	if err != nil {
		return part, err
	}
	p.survey.offer(part, data)
	p.readUpTo = max(p.readUpTo, part.End())
	if data == nil {
		return part, p.packer.AddZeros(part)
	}
	p.unsent += part.Length
	return part, p.packer.Add(part.Offset, len(data))
}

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
	return p.space.Index, p.survey.index
}

func (p *packer) makeAnnex(place payload.Extent) (err error) {
	if place == p.space.Index {
		return p.survey.advanceIndex()
	}
	p.sample, err = chunk.Sample(bodyReader{p.body}, p.space.Payload.Length, p.body.nextData)
	return err
}

// ReadAt reads the bytes of a record that has been packed.
func (p *packer) ReadAt(b []byte, off int64) (int, error) {
	if off < p.space.Payload.End() {
		return bodyReader{p.body}.ReadAt(b, off)
	}
	place, content := p.annex(off)
	return copy(b, content[off-place.Offset:]), nil
}

// advanceSurvey keeps the digest up with the rounds. It reads ahead of them only if the round has left it time.
func (p *packer) advanceSurvey(roundIsBusy bool) (busy bool, err error) {
	indexing := p.rounds.indexWanted.Load() && p.survey.index == nil
	switch {
	case indexing && roundIsBusy:
		return false, nil // The digest will come out of the index's pass.
	case indexing:
		return true, p.survey.advanceIndex()
	case !roundIsBusy && p.rounds.hurried():
		return p.survey.advanceDigest(p.space.Payload.End())
	}
	return p.survey.advanceDigest(p.readUpTo)
}

// announceEnd gives the End once it is known.
func (p *packer) announceEnd() {
	if p.ended || p.survey.digest == nil {
		return
	}
	end := payload.End{
		Size:        uint64(p.space.Payload.Length),
		Generations: payload.MaxGenerations,
		Digest:      *p.survey.digest,
	}
	if p.oneRound {
		generations, over := p.rounds.Round()
		if !over || p.readUpTo < p.space.Payload.End() {
			return
		}
		end.Generations = generations
	}
	p.ended = true
	p.rounds.finish(end)
}

func (p *packer) orNewBuffer(spare []byte) []byte {
	if spare == nil {
		return heap.Buffer(p.layout.Bytes())
	}
	return spare
}

// Buffer implements pack.Output.
func (p *packer) Buffer() ([]byte, error) {
	if generations, _ := p.rounds.Round(); generations == payload.MaxGenerations {
		return nil, errTooManyGenerations(p.labels)
	}
	return p.orNewBuffer(p.rounds.spareBuffer()), nil
}

// Packed implements pack.Output.
func (p *packer) Packed(r pack.Record) {
	r.Extent = r.Within(p.space.Payload)
	p.rounds.count(r)
}

// Emit implements pack.Output.
func (p *packer) Emit(generation []byte, recipe pack.Recipe) error {
	p.unsent = 0
	p.rounds.extend(pad(generation, p.layout), recipe)
	return nil
}

// Pace implements pack.Output.
func (p *packer) Pace() pack.Pace { return p.rounds.pace(p.rounds.lead() >= p.rounds.blockSize) }
