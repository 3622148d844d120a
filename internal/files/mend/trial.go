package mend

import "github.com/rlncast/rlncast/internal/proto/payload"

// trial is one attempt of a search to solve its stripe. It changes only its own copies
// of the shelf's entries. All that outlasts it is the generations that have their tags' bytes.
type trial struct {
	search    *search
	toCopy    []payload.PartID
	full      []*entry // These copies have as many packets as they need, if all are independent.
	wentWrong bool     // A generation has come out wrong.
}

// step does a little of the trial, and reports whether the trial is over.
func (t *trial) step() (over bool, err error) {
	switch {
	case len(t.toCopy) > 0:
		t.copyEntry(t.toCopy[0])
		t.toCopy = t.toCopy[1:]
		return false, nil
	case len(t.full) > 0:
		e := t.full[0]
		t.full = t.full[1:]
		return false, t.finish(e)
	}

	m := t.search.mender
	view := m.solver.survey(t.search.stripe)
	if !view.solvable() {
		return true, nil
	}
	var progress bool
	t.full, progress, err = m.solver.solveSome(view)
	return !progress, err
}

// copyEntry copies what the shelf has of a generation now, which may have changed since the trial began.
func (t *trial) copyEntry(id payload.PartID) {
	s := t.search
	if e := s.mender.shelf.entries[id]; e != nil && s.fits(e) {
		s.mender.giveUpOn(s.mender.shelf.copyTo(s.copies, e))
	}
}

// finish decodes a copy that has no empty row. Its rank may turn out to be short.
func (t *trial) finish(e *entry) error {
	copies := t.search.copies
	if copies.entries[e.id] != e {
		return nil // The generation has arrived meanwhile.
	}
	if e.whole() {
		data, err := copies.loadWhole(e)
		if err != nil {
			return err
		}
		return t.keepWhole(e.id, data)
	}

	decoder, err := copies.load(e)
	if err != nil {
		return err
	}
	if decoder.Rank() == e.k {
		return t.keepWhole(e.id, decoder.Decode())
	}
	t.search.mender.giveUpOn(copies.savePart(e.id, e.k, decoder.Packets()))
	return nil
}

// keepWhole stores a generation of data that is genuine. A wrong one stays among the
// copies, so that it is not solved again, and the trial gains what it can from other columns.
func (t *trial) keepWhole(id payload.PartID, data []byte) error {
	s := t.search
	if !id.IsParity() {
		tag, _ := s.proofs.Tag(id.Generation) // A search begins only once it has all its tags.
		if covered, genuine := Vouched(tag, data, s.mender.cfg.Params.PacketSize); genuine {
			return s.accept(id.Generation, covered)
		}
		t.wentWrong = true
		if !s.guessed { // A wrong guess is no news of a forgery.
			s.proofs.Settle(id.Generation, false)
		}
	}
	s.mender.giveUpOn(s.copies.saveWhole(id, data))
	return nil
}
