package store

import (
	"math"

	"github.com/rlncast/rlncast/internal/files/digest"
	"github.com/rlncast/rlncast/internal/proto/payload"
)

// noLimit is the Limit of a sink that takes any generation.
const noLimit = math.MaxUint32

// intake puts the generations of one form into a draft, and knows what is there.
type intake interface {
	// adopt takes over what an earlier run has left intact, and tells the job's owner.
	adopt(intact []span)
	// ask lets the owner put generations, and asks for a run of the payload.
	ask(want payload.Extent)
	Store(g uint32, data []byte) error
	// report tells the owner how things stand, once every generation that was put has been stored.
	report()
	// bodyOpened is called when a Tree's manifest has given the draft its body.
	bodyOpened() error
	// hashLimit returns how many bytes from the payload's start are at hand without a gap.
	hashLimit() int64
	// hashNext hashes the next few of those.
	hashNext() error
}

// assembly runs a job until a draft is complete and has the sender's digest.
type assembly struct {
	*draft
	job      *job
	intake   intake
	inlet    *inlet
	openBody func(manifest []byte) (target, error) // Only a Tree has it. See expectManifest.

	// packed is the intake if the form is the packed one, and otherwise nil.
	packed *packedIntake

	sharing *sharing // It is nil unless a tap follows the assembly.

	resumed  bool // An earlier run has left something of use.
	verified bool // The digest has matched, and the data lacks only its name.
}

func newAssembly(j *job, r Request, body target) *assembly {
	a := &assembly{job: j, draft: &draft{size: int64(r.Info.Size), body: body, hash: digest.New()}}
	if r.Packed {
		a.packed = newPackedIntake(a.draft, j, r)
		a.intake = a.packed
		a.inlet = inletToOutlet(j, r, a.packed)
		return a
	}
	plain := &plainIntake{draft: a.draft, job: j, placement: r.placement()}
	a.intake = plain
	a.inlet = inletToHome(j, r, plain)
	return a
}

// whole returns all of the payload.
func (a *assembly) whole() payload.Extent { return payload.Extent{Length: a.size} }

// expectManifest prepares for a Tree. Generations wait in holding until the
// manifest is whole, and openBody has returned the target for the files that it lists.
func (a *assembly) expectManifest(holding *holdingArea, openBody func(manifest []byte) (target, error)) {
	a.manifestSize = holding.manifestSize
	a.holding = holding
	a.openBody = openBody
}

// awaitManifest asks for a run that starts with a Tree's manifest, and receives until the manifest is known.
func (a *assembly) awaitManifest(want payload.Extent) error {
	if a.body != nil {
		return nil
	}
	a.intake.ask(want)
	if err := a.receiveUntil(func() bool { return a.intake.hashLimit() >= a.manifestSize }); err != nil {
		return err
	}
	return a.loadManifest()
}

// loadManifest opens the body. It hashes the very bytes that are parsed, so the digest vouches for every name.
func (a *assembly) loadManifest() error {
	raw, err := a.holding.readManifest()
	if err != nil {
		return err
	}
	body, err := a.openBody(raw)
	if err != nil {
		return err
	}
	a.hash.Add(raw)
	a.body = body
	return a.intake.bodyOpened()
}

// complete receives the rest of the payload and checks its digest.
func (a *assembly) complete() error {
	a.intake.ask(a.whole())
	if err := a.receiveUntil(func() bool { return a.hash.Size() == a.size && a.job.knownEnd() != nil }); err != nil {
		return err
	}

	end := a.job.knownEnd()
	if end.Size != uint64(a.size) || end.Digest != a.hash.Sum() {
		return errDigest
	}
	return a.offerVerified()
}

// receiveUntil stores and hashes until done reports true, or the job is stopped.
func (a *assembly) receiveUntil(done func() bool) error {
	for {
		if err := a.storeArrivals(); err != nil {
			return err
		}
		mending, err := a.inlet.step()
		if err != nil {
			return err
		}
		if err := a.offerProgress(); err != nil { // The step may have stored a generation.
			return err
		}
		a.intake.report()
		switch {
		case done():
			return nil
		case a.job.stopped():
			return errStopped
		case mending:
		case a.body != nil && a.hash.Size() < a.intake.hashLimit():
			if err := a.intake.hashNext(); err != nil {
				return err
			}
			a.job.countWork()
		default:
			_ = a.job.wait() // If the job is stopped, the next round sees that, after storing the last arrivals.
		}
	}
}

// storeArrivals writes the generations that have been put, and tells the tap and the journal.
func (a *assembly) storeArrivals() error {
	if err := a.inlet.takeArrivals(); err != nil {
		return err
	}
	if err := a.offerProgress(); err != nil {
		return err
	}
	if a.journal == nil {
		return nil
	}
	return a.journal.flush()
}

// keepUp is for each step of a long task, so that the task holds up no sender.
func (a *assembly) keepUp() error {
	if err := a.storeArrivals(); err != nil {
		return err
	}
	return a.job.heartbeat()
}
