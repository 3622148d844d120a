package store

import (
	"log/slog"

	"github.com/rlncast/rlncast/internal/files/mend"
	"github.com/rlncast/rlncast/internal/model/parity"
	"github.com/rlncast/rlncast/internal/proto/payload"
)

// maxParts bounds the memory that says what the shelf holds, at about 60 MiB.
const maxParts = 1 << 18

// inlet takes the generations that a job has been given to their place. With
// feedback that is all. One way it also mends those that did not arrive whole.
type inlet struct {
	job   *job
	store func(g uint32, data []byte) error

	mender *mend.Mender // It is nil if nothing is mended.
	keeper *mend.Keeper // It is nil unless the mender needs copies of the generations.
}

// inletToHome returns the inlet of a place that can give generations back.
func inletToHome(j *job, r Request, home mend.Home) *inlet {
	in := &inlet{job: j, store: home.Store}
	if r.OneWay {
		in.use(mend.New(in.mending(r), home))
	}
	return in
}

// inletToOutlet returns the inlet of a place that cannot.
func inletToOutlet(j *job, r Request, outlet mend.Outlet) *inlet {
	in := &inlet{job: j, store: outlet.Store}
	if !r.OneWay || !r.Parity.On() {
		return in
	}
	keeper, mender, err := mend.NewKeeper(in.mending(r), outlet)
	if err != nil {
		in.gaveUp(err)
		return in
	}
	in.keeper = keeper
	j.closeLater(keeper.Close)
	in.use(mender)
	return in
}

func (in *inlet) mending(r Request) mend.Config {
	// A sender has at most as much parity as data, and rounds each up.
	parts := 2 * (r.Layout.Generations(r.Info.Size) + parity.Points)
	if r.Info.Kind == payload.Stream {
		parts += 2 * uint64(r.Layout.Window())
	}
	return mend.Config{
		Params:    r.Params,
		Parity:    r.Parity,
		Proofs:    in.job.gate.proofs(),
		MostParts: int(min(parts, maxParts)),
		Scratch:   in.job.scratch,
		Wake:      in.job.notify,
		GaveUp:    in.gaveUp,
	}
}

func (in *inlet) use(mender *mend.Mender) {
	in.mender = mender
	in.store = mender.Store
	in.job.closeLater(mender.Close)
	in.job.setMender(mender)
}

func (in *inlet) gaveUp(err error) {
	in.job.setMender(nil)
	in.job.log.Warn("there is no room on disk for unfinished generations, so parity cannot mend them: "+
		"free some, or set TMPDIR if the destination is no folder", slog.Any("error", withoutPaths(err)))
}

// limit returns the first generation that the inlet has no room for, given that of its place.
func (in *inlet) limit(ofPlace uint32) uint32 {
	if in.keeper != nil {
		return in.keeper.Limit()
	}
	return ofPlace
}

// takeArrivals stores all that the job has been given.
func (in *inlet) takeArrivals() error {
	if err := in.job.drain(in.store); err != nil || in.mender == nil {
		return err
	}
	return in.mender.Shelve()
}

// step does a little of the work that no arrival waits for, and reports whether there was any.
func (in *inlet) step() (busy bool, err error) {
	if in.keeper != nil {
		err = in.keeper.Forward()
	}
	if in.mender == nil || err != nil {
		return false, err
	}
	busy, err = in.mender.Step()
	if busy {
		in.job.countWork()
	}
	return busy, err
}
