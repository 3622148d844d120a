package source

import (
	"errors"

	"github.com/rlncast/rlncast/internal/files/pack"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/sys/heap"
	"github.com/rlncast/rlncast/internal/text/label"
	"github.com/rlncast/rlncast/pkg/units"
)

// maxUnsent is the most that is read before a generation goes out, full or not. Receivers
// can then clear a disk's run of zeros while the sender is still reading it.
const maxUnsent = 128 << 20

// packer is the task of the packed form. It packs the extents of each round a
// little ahead of Get, and makes a generation again if a repair finds it evicted.
type packer struct {
	rounds   *rounds
	body     body
	shared   *sharedBody
	name     string
	space    payload.Space
	layout   payload.Layout
	oneRound bool
	labels   label.Set

	packer  *pack.Packer
	scanner scanner
	survey  *survey
	sample  []byte // It is nil until it is wanted, and then never changes.
	pause   pause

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
		survey:   newSurvey(in, r.cache),
		shared:   in.sharing(),
		pause:    pause{wake: r.wakeLoader},
	}
	t.packer = t.shared.encoders.NewPacker(p.Layout, p.Compression, in.allowance().compressors, t)
	r.arrived = t.canRemake
	return t
}

func (p *packer) close() {
	p.packer.Close()
	p.survey.close()
	p.pause.end()
}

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
		done, err = p.packPayload(run.Within(payload.Between(0, p.shared.arrived.Load())))
	} else {
		done, err = p.packAnnex(run)
	}
	if errors.Is(err, errNotArrived) || errors.Is(err, errAnnexNotReady) {
		return false, p.sendWhatIsPacked()
	}
	if err != nil {
		return false, err
	}

	if !done.Empty() {
		p.pause.end()
	}
	p.wanted[0] = run.From(run.Offset + done.Length)
	if p.wanted[0].Empty() {
		p.wanted = p.wanted[1:]
	}
	return true, nil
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
	if run.Empty() {
		return run, errNotArrived
	}
	buffer, err := p.packer.BufferFor(run)
	if err != nil {
		return payload.Extent{}, err
	}
	part, data, err := p.scanner.next(run, buffer)
	if err != nil {
		return part, err
	}
	p.survey.hasher.offer(part, data)
	p.readUpTo = max(p.readUpTo, part.End())
	if data == nil {
		return part, p.packer.AddZeros(part)
	}
	p.unsent += part.Length
	return part, p.packer.Add(part.Offset, len(data))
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
	indexing := p.rounds.indexWanted.Load() && p.survey.index() == nil
	switch {
	case indexing && roundIsBusy:
		return false, nil // The digest will come out of the index's pass.
	case indexing:
		return p.survey.advanceIndex()
	case !roundIsBusy && p.rounds.hurried():
		return p.survey.advanceDigest(p.space.Payload.End())
	}
	return p.survey.advanceDigest(p.readUpTo)
}

// announceEnd gives the End once it is known.
func (p *packer) announceEnd() {
	digest := p.survey.hasher.result()
	if p.ended || digest == nil {
		return
	}
	end := payload.End{
		Size:        uint64(p.space.Payload.Length),
		Generations: payload.MaxGenerations,
		Digest:      *digest,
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
func (p *packer) Pace() pack.Pace {
	return pack.Pace{
		Rate:  units.Rate(p.rounds.rate.Load()),
		Ahead: p.rounds.lead() >= p.rounds.blockSize || p.keepsUpWithArrival(),
	}
}
