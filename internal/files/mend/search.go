package mend

import (
	"slices"

	"github.com/rlncast/rlncast/internal/model/parity"
	"github.com/rlncast/rlncast/internal/proto/payload"
)

// search solves one stripe of a signed transfer, in a series of trials. The first uses
// all that the shelf has. Only if that gives a wrong generation do others follow, each
// of which leaves out some suspects. A forged packet thus costs what the loss of its
// generation would have, whether that is one of data or of parity.
type search struct {
	*checker
	stripe *stripe

	trial   *trial // It is nil between trials.
	guessed bool   // The first trial is over, and has given a wrong generation.
	// guesses has, for each trial that is still to come, what that leaves out.
	guesses [][]payload.PartID
}

// begin starts a search of a stripe that lacks data, unless the stripe has to wait for tags.
func (c *checker) begin(s *stripe) {
	width, known := c.width(s.Stripe)
	if !known || !c.hasTags(s.Stripe) {
		c.untaggedStripes[s.Stripe] = true
		return
	}
	s.width = width
	c.search = &search{checker: c, stripe: s}
	c.search.dropMisfits()
	c.search.try(nil)
}

// stepSearch does a little of the search that has begun.
func (c *checker) stepSearch() error {
	over, err := c.search.step()
	if over {
		c.search = nil
	}
	return err
}

// held returns what the shelf has of the stripe.
func (s *search) held() (data, rows []payload.PartID) {
	layout := s.mender.cfg.Parity
	for i := range s.stripe.Members {
		data = append(data, payload.PartID{Generation: layout.Member(s.stripe.Stripe, i)})
	}
	for number := range layout.Rows {
		rows = append(rows, payload.PartID{Row: parity.Row{Stripe: s.stripe.Stripe, Number: number}})
	}
	absent := func(id payload.PartID) bool { return s.mender.shelf.entries[id] == nil }
	return slices.DeleteFunc(data, absent), slices.DeleteFunc(rows, absent)
}

// fits reports whether an entry has the length that the tags call for.
func (s *search) fits(e *entry) bool {
	if e.id.IsParity() {
		return e.k == s.stripe.width
	}
	return e.k == s.mender.home.Packets(e.id.Generation)
}

// dropMisfits drops what came with a forged length before the tags could tell.
func (s *search) dropMisfits() {
	for _, id := range slices.Concat(s.held()) {
		if !s.fits(s.mender.shelf.entries[id]) {
			s.mender.shelf.remove(id)
		}
	}
}

// try starts a trial without some suspects, if the rest is enough to solve the stripe.
func (s *search) try(suspects []payload.PartID) {
	m := s.mender
	rest := &shelf{format: m.shelf.format, entries: map[payload.PartID]*entry{}} // It is only surveyed.
	var used []payload.PartID
	for _, id := range slices.Concat(s.held()) {
		if e := m.shelf.entries[id]; s.fits(e) && !slices.Contains(suspects, id) {
			rest.entries[id] = e
			used = append(used, id)
		}
	}
	surveyor := solver{layout: m.cfg.Parity, home: m.home, shelf: rest}
	if surveyor.survey(s.stripe).solvable() {
		s.trial = &trial{search: s, toCopy: used}
	}
}

// step does a little of the search, and reports whether the search is over.
func (s *search) step() (over bool, err error) {
	switch {
	case !s.mender.lacksData(s.stripe.Stripe):
		s.copies.clear()
		return true, nil
	case s.trial != nil:
		return false, s.stepTrial()
	case len(s.guesses) > 0:
		s.try(s.guesses[0])
		s.guesses = s.guesses[1:]
		return false, nil
	case s.guessed:
		s.doubtRows()
	}
	return true, nil
}

func (s *search) stepTrial() error {
	over, err := s.trial.step()
	if !over || err != nil {
		return err
	}
	if s.trial.wentWrong && !s.guessed {
		s.guessed = true
		s.guesses = guesses(s.held())
	}
	s.trial = nil
	s.copies.clear()
	return nil
}

// guesses returns the sets of suspects that are worth leaving out. Every single one
// comes first. To try all larger sets would take too long, so only a few follow.
func guesses(data, rows []payload.PartID) (sets [][]payload.PartID) {
	for _, id := range slices.Concat(data, rows) {
		sets = append(sets, []payload.PartID{id})
	}
	if len(data) > 1 {
		sets = append(sets, data)
	}
	// The solver prefers the first rows, so each of these sets brings a later row into use.
	for n := 2; n < len(rows); n++ {
		sets = append(sets, rows[:n])
	}
	return sets
}

// doubtRows ends a search that has failed. The rows stay, since one more may be
// enough to find the forged one, but each gives way to its packets from a later pass.
func (s *search) doubtRows() {
	_, rows := s.held()
	for _, id := range rows {
		s.mender.shelf.entries[id].doubted = true
	}
}
