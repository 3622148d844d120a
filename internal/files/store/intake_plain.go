package store

import "github.com/rlncast/rlncast/internal/proto/payload"

// plainIntake is the intake of the plain form, in which each generation has a fixed place.
type plainIntake struct {
	*draft
	job       *job
	placement payload.Placement

	stored       bitset
	firstMissing uint32 // This is the lowest generation that stored lacks.
}

// adopt counts as stored the generations that lie wholly within a span.
func (in *plainIntake) adopt(intact []span) {
	for _, s := range intact {
		for g := in.placement.Covering(s.from); g < in.placement.Generations(); g++ {
			if in.placement.Extent(g).End() > s.to {
				break
			}
			in.markStored(g)
			if in.body == nil {
				in.holding.generations.add(g)
			}
			in.reused = true
		}
	}
	in.job.setHeld(in.stored.ranges())
}

func (in *plainIntake) ask(want payload.Extent) {
	if want.End() == in.size {
		in.job.acceptBelow(noLimit)
		return
	}
	in.job.acceptBelow(in.placement.Covering(want.End()))
}

// The owner can tell what is missing from the generations alone, and they leave the holding area as they are hashed.
func (*plainIntake) report()           {}
func (*plainIntake) bodyOpened() error { return nil }

func (in *plainIntake) hashLimit() int64 { return in.placement.Extent(in.firstMissing).Offset }

func (in *plainIntake) markStored(g uint32) {
	in.stored.add(g)
	for in.stored.has(in.firstMissing) {
		in.firstMissing++
	}
}

// Has implements mend.Home.
func (in *plainIntake) Has(g uint32) bool { return in.stored.has(g) || g >= in.placement.Generations() }

// Packets implements mend.Home.
func (in *plainIntake) Packets(g uint32) int { return in.placement.Packets(g) }

// Read implements mend.Home. A Tree's bytes are in the holding area if they
// belong to the manifest, or have been held and not yet hashed.
func (in *plainIntake) Read(g uint32, b []byte, off int) error {
	extent := in.placement.Extent(g)
	asked := payload.Extent{Offset: extent.Offset + int64(off), Length: int64(len(b))}
	wanted := asked.Within(extent)
	clear(b[wanted.Length:])

	inManifest := wanted.Within(payload.Between(0, in.manifestSize))
	inBody := wanted.From(in.manifestSize)
	var held payload.Extent
	if in.holding != nil && in.holding.generations.has(g) {
		held = inBody.From(in.hash.Size())
		inBody.Length -= held.Length
	}

	for _, part := range []payload.Extent{inManifest, held} {
		if part.Empty() {
			continue
		}
		if err := in.holding.read(g, extent, asked.Cut(b, part), part.Offset); err != nil {
			return readBackError(err)
		}
	}
	if inBody.Empty() {
		return nil
	}
	_, err := in.body.ReadAt(asked.Cut(b, inBody), inBody.Offset)
	return readBackError(err)
}

// Store implements mend.Home.
func (in *plainIntake) Store(g uint32, data []byte) error {
	if in.Has(g) {
		return nil
	}
	extent := in.placement.Extent(g)
	if int64(len(data)) < extent.Length {
		return errShortGeneration(g)
	}

	var err error
	if in.mustHold(g) {
		err = in.hold(g, data[:extent.Length], extent.Offset)
	} else {
		// The start has been hashed already if it belongs to a manifest from an earlier run.
		unhashed := extent.From(min(in.hash.Size(), extent.End()))
		err = in.write(extent.Cut(data, unhashed), unhashed.Offset)
	}
	if err != nil {
		return err
	}
	in.markStored(g)
	return nil
}

// mustHold reports whether generation g goes to the holding area, and not yet to its files.
func (in *plainIntake) mustHold(g uint32) bool {
	if in.holding == nil {
		return false
	}
	return in.body == nil || in.holding.hasSlotBelow(g)
}

func (in *plainIntake) hold(g uint32, data []byte, off int64) error {
	if err := in.holding.write(g, data, off); err != nil {
		return err
	}
	// Generations leave the holding area one at a time, so each needs records of its own.
	in.addToJournal(data, off, startRecord)
	return nil
}

// hashNext also moves bytes that are in the holding area to their files.
func (in *plainIntake) hashNext() error {
	off := in.hash.Size()
	g := in.placement.At(off)
	extent := in.placement.Extent(g)
	if in.holding == nil || !in.holding.generations.has(g) {
		return in.hashFromBody(extent.End())
	}

	b := in.readBuffer(extent.End() - off)
	if err := in.holding.moveOut(g, extent, b, off, in.body); err != nil {
		return readBackError(err)
	}
	in.hash.Add(b)
	return nil
}
