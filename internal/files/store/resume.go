package store

import (
	"errors"
	"os"
	"slices"

	"github.com/rlncast/rlncast/internal/sys/failure"
)

// resume opens the stage's journal, and takes over what an earlier run left.
// The journal counts in bytes, so that run's layout does not matter.
func (a *assembly) resume(st *stage) error {
	var err error
	a.journal, err = st.openJournal(a.size)
	if err != nil {
		return err
	}
	if err := a.resumeJournal(); err != nil {
		return err
	}
	if err := a.resumeShelf(st); err != nil {
		return err
	}
	a.resumed = a.reused
	return nil
}

// resumeShelf makes the mender keep its parts in the stage, and gives it those of an earlier run.
func (a *assembly) resumeShelf(st *stage) error {
	mender := a.inlet.mender
	if mender == nil || a.packed != nil { // Another run packs its generations differently.
		return nil
	}
	open := func() (*os.File, error) { return st.openFile(shelfName) }
	mender.KeepIn(open)
	if !st.has(shelfName) {
		return nil
	}

	f, err := open()
	if err != nil {
		return err
	}
	err = mender.Resume(f, a.job.heartbeat)
	a.reused = a.reused || mender.HoldsParts()
	return err
}

// resumeJournal takes over the bytes that the journal lists.
func (a *assembly) resumeJournal() error {
	if a.journal.empty() {
		return nil
	}
	intact, err := a.resumeManifest()
	if err != nil {
		return err
	}
	intact, err = a.addIntact(intact, span{a.manifestSize, a.size})
	if err != nil {
		return err
	}
	a.intake.adopt(intact)
	return nil
}

// resumeManifest returns the intact parts of a Tree's manifest, and loads the manifest if it is whole.
func (a *assembly) resumeManifest() ([]span, error) {
	if a.holding == nil {
		return nil, nil
	}
	whole := span{0, a.manifestSize}
	intact, err := a.addIntact(nil, whole)
	if err != nil || !slices.Contains(intact, whole) {
		return intact, err
	}
	a.reused = true
	return intact, a.loadManifest()
}

// addIntact adds to spans the journal's records within part whose bytes are
// still on disk, and returns the spans sorted and merged.
func (a *assembly) addIntact(spans []span, part span) ([]span, error) {
	buf := make([]byte, maxRecordLength)
	err := a.journal.each(func(r record) error {
		if r.offset < part.from || r.end() > part.to {
			return nil
		}
		intact, err := a.recoverRecord(r, buf[:r.length])
		if err != nil {
			return err
		}
		if intact {
			spans = appendSpan(spans, span{r.offset, r.end()})
		}
		return a.job.heartbeat()
	})
	return mergeSpans(spans), err
}

// recoverRecord reports whether a record's bytes are in the body or in the holding
// area. From the holding area they move to the body, if there is one. It reads them into b.
func (a *assembly) recoverRecord(r record, b []byte) (intact bool, err error) {
	if a.body != nil && r.matches(a.body, b) {
		return true, nil
	}
	if a.holding == nil || !r.matches(a.holding.file, b) {
		return false, nil
	}
	if a.body == nil {
		return true, nil
	}
	return true, a.holding.writeAndDiscard(b, r.offset, a.body)
}

// releaseStage is called with the result of a transfer. It keeps the stage if a
// later run can use it, and removes it otherwise. It returns the job's result.
func (a *assembly) releaseStage(st *stage, result error) error {
	interrupted := errors.Is(result, errStopped) && a.journal != nil
	if interrupted {
		_ = a.storeArrivals() // What cannot be kept is fetched again.
	}

	isDamaged := errors.Is(result, failure.ErrDamaged)
	mayKeep := result != nil && !isDamaged && !filledDisk(result) // A full disk gets its space back.
	hasPartialData := a.resumed || interrupted && (!a.journal.empty() || st.has(shelfName))
	hasVerifiedData := a.verified && worthKeeping(result)
	if mayKeep && (hasPartialData || hasVerifiedData) {
		st.abandon()
		return result
	}

	st.discard()
	return a.staleIfReused(result)
}

// staleIfReused blames a damaged copy on the bytes that were not fetched, if it has any.
func (a *assembly) staleIfReused(result error) error {
	if a.reused && errors.Is(result, failure.ErrDamaged) {
		return errStale
	}
	return result
}
