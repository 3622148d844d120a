package store

import (
	"github.com/rlncast/rlncast/internal/files/pack"
	"github.com/rlncast/rlncast/internal/files/zeros"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/units"
)

const (
	// zerosStep is how many zeros are hashed in one step, which takes under a millisecond.
	zerosStep = 2 << 20
	// clearStep is how many zeros are made between two signs of life, since a device may have to write them.
	clearStep = 64 << 20
	// maxRuns bounds the memory for what has been stored. An update leaves at most half as many gaps.
	maxRuns = 1 << 20
)

// packedIntake is the intake of the packed form, whose records say where they go.
// A later round may bring bytes again, and then the first to arrive stay.
type packedIntake struct {
	*draft
	job      *job
	space    payload.Space
	unpacker pack.Unpacker

	have      payload.Extents // These bytes are stored, or will be copied from the basis.
	longZeros payload.Extents // These of them are known to be zeros, and need not be read back.
	saved     report.Saved
	want      payload.Extent

	early earlyGenerations
	// These are only for an update.
	sample annex
	index  annex
	copies copyPlan
}

func newPackedIntake(d *draft, j *job, r Request) *packedIntake {
	space := payload.SpaceOf(r.Info.Size)
	return &packedIntake{
		draft:  d,
		job:    j,
		space:  space,
		early:  newEarlyGenerations(r),
		sample: annex{place: space.Sample},
		index:  annex{place: space.Index},
	}
}

func (in *packedIntake) adopt(intact []span) {
	for _, s := range intact {
		run := payload.Between(s.from, s.to)
		if in.body == nil {
			// The rest lies where a run in the plain form has held it, which has no use here.
			run = run.Within(payload.Between(0, in.manifestSize))
		}
		in.addHeld(run)
	}
	if in.reused {
		in.job.setSelective()
	}
}

// addHeld counts a run that is missing as one that the destination has without fetching it.
func (in *packedIntake) addHeld(run payload.Extent) {
	in.have.Add(run)
	in.saved.Held += uint64(run.Length)
	in.reused = in.reused || !run.Empty()
}

// addZeros stores a missing run that the index gives as zeros.
func (in *packedIntake) addZeros(run payload.Extent) error {
	if err := in.storeZeros(run); err != nil {
		return err
	}
	in.have.Add(run)
	in.saved.Zeros += uint64(run.Length)
	return in.job.heartbeat()
}

func (in *packedIntake) ask(want payload.Extent) {
	in.want = want
	in.report()
	in.job.acceptBelow(noLimit)
}

// hasAll reports whether no byte of the payload is missing.
func (in *packedIntake) hasAll() bool { return in.have.Has(in.space.Payload) }

func (in *packedIntake) report() {
	in.job.setStanding(standing{stored: units.Size(in.have.Bytes()), saved: in.saved, wants: in.wants()})
}

// wants returns the first extents that are missing of what has been asked for.
func (in *packedIntake) wants() (wants []payload.Extent) {
	if in.have.Has(in.storable()) {
		// A whole payload needs no index, and a whole manifest is about to release the early generations.
		return nil
	}
	for gap := range in.arrived(in.want).Gaps(in.want) {
		wants = append(wants, gap)
		if len(wants) == payload.MaxWants {
			break
		}
	}
	return wants
}

// arrived returns what is there of the payload, the sample or the index, whichever a run lies in.
func (in *packedIntake) arrived(run payload.Extent) *payload.Extents {
	switch run {
	case in.sample.place:
		return &in.sample.have
	case in.index.place:
		return &in.index.have
	}
	return &in.have
}

// Limit implements mend.Outlet.
func (*packedIntake) Limit() uint32 { return noLimit }

// Store implements mend.Outlet.
func (in *packedIntake) Store(g uint32, data []byte) error {
	records, err := pack.Records(data, in.space.All().End())
	if err != nil {
		return errBadGeneration(g, err)
	}

	tooEarly := false
	var covered int64
	for r := range records {
		// A job that has been stopped still stores what has arrived, unless that stands for too many bytes.
		if covered >= clearStep && in.job.stopped() {
			return errStopped
		}
		covered += r.Length
		if err := in.storeRecord(g, r); err != nil {
			return err
		}
		if max(len(in.have.Runs()), len(in.sample.have.Runs()), len(in.index.have.Runs())) > maxRuns {
			return damaged("it has arrived in more than %d separate runs", maxRuns)
		}
		tooEarly = tooEarly || in.body == nil && !r.Within(in.files()).Empty()
	}
	if tooEarly {
		return in.early.keep(g, data)
	}
	return nil
}

// files returns the part of the payload that goes to the body.
func (in *packedIntake) files() payload.Extent { return in.space.Payload.From(in.manifestSize) }

// storable returns the part of the payload that has a place now.
func (in *packedIntake) storable() payload.Extent {
	if in.body == nil {
		return payload.Between(0, in.manifestSize)
	}
	return in.space.Payload
}

func (in *packedIntake) storeRecord(g uint32, r pack.Record) error {
	wanted := r.Within(in.storable())
	if in.have.Has(wanted) && !in.sample.wants(r.Extent) && !in.index.wants(r.Extent) {
		return nil
	}
	data, err := in.unpacker.Bytes(r)
	if err != nil {
		return errBadGeneration(g, err)
	}
	in.sample.store(r.Extent, data)
	in.index.store(r.Extent, data)

	for gap := range in.have.Gaps(wanted) {
		if err := in.storeManifest(gap.Within(payload.Between(0, in.manifestSize)), r, data); err != nil {
			return err
		}
		if err := in.storeFiles(gap.Within(in.files()), r, data); err != nil {
			return err
		}
		in.have.Add(gap)
		in.saved = in.saved.Plus(r.Saved(gap))
	}
	in.job.countWork()
	return nil
}

// storeManifest stores a part of record r, whose bytes are data.
func (in *packedIntake) storeManifest(part payload.Extent, r pack.Record, data []byte) error {
	if part.Empty() {
		return nil
	}
	write := func(b []byte, off int64) error {
		in.addToJournal(b, off, extendRecord)
		_, err := in.holding.file.WriteAt(b, off)
		return err
	}
	if r.Kind != pack.Zeros {
		return write(r.Cut(data, part), part.Offset)
	}
	for b := range zeros.Blocks(part.Length) {
		if err := write(b, part.Offset); err != nil {
			return err
		}
		part.Offset += int64(len(b))
	}
	return nil
}

// storeFiles stores a part of record r, whose bytes are data.
func (in *packedIntake) storeFiles(part payload.Extent, r pack.Record, data []byte) error {
	switch {
	case part.Empty():
		return nil
	case r.Kind == pack.Zeros:
		return in.storeZeros(part)
	}
	return in.write(r.Cut(data, part), part.Offset)
}

// storeZeros leaves a long run to be hashed between arrivals, so that it holds none of them up.
func (in *packedIntake) storeZeros(run payload.Extent) error {
	for rest := run; !rest.Empty(); rest = rest.From(rest.Offset + clearStep) {
		if rest != run && in.job.stopped() {
			return errStopped
		}
		if err := in.zero(payload.Extent{Offset: rest.Offset, Length: min(rest.Length, clearStep)}); err != nil {
			return err
		}
		in.job.countWork()
	}

	if run.Length > zerosStep {
		in.longZeros.Add(run)
	} else if run.Offset == in.hash.Size() {
		in.hash.AddZeros(run.Length)
	}
	return nil
}

func (in *packedIntake) bodyOpened() error { return in.early.release(in.Store) }

func (in *packedIntake) hashLimit() int64 { return in.have.RunFrom(0).End() }

func (in *packedIntake) hashNext() error {
	off := in.hash.Size()
	if run := in.longZeros.RunFrom(off); !run.Empty() {
		in.hash.AddZeros(min(run.Length, zerosStep))
		return nil
	}

	ahead := in.longZeros.FirstGap(payload.Between(off, in.hashLimit()))
	next, planned := in.copies.next(off)
	switch {
	case planned && next.to.Offset <= off:
		return in.copies.carryOut(next, ahead, in.draft)
	case planned:
		ahead = ahead.Within(payload.Between(off, next.to.Offset))
	}
	return in.hashFromBody(ahead.End())
}
