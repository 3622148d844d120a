// Package mend completes the generations of a one-way transfer that did not arrive whole.
//
// What arrived of them waits on a shelf, which is a file. Packets from later passes
// and later runs are added there. Parity generations wait there too, until a stripe
// has enough to be solved. docs/parity.md describes the method and the shelf's format.
//
// In a signed transfer, a checker stands between all this and the generations' home.
package mend

import (
	"os"
	"slices"

	"github.com/rlncast/rlncast/internal/model/parity"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/pkg/codec"
)

// Home is where the whole generations of data go, and where they are read back from.
type Home interface {
	// Has reports whether generation g has been stored.
	Has(g uint32) bool
	// Packets returns how many source packets g has, or 0 if that is not known.
	Packets(g uint32) int
	// Store takes a whole generation. It ignores one that it has.
	Store(g uint32, data []byte) error
	// Read fills b from a stored generation, starting off bytes into it. Beyond its end are zeros.
	Read(g uint32, b []byte, off int) error
}

// Config describes the transfer that a Mender serves.
type Config struct {
	Params codec.Params
	Parity parity.Layout
	// Proofs is nil unless the transfer is signed. The Mender checks and settles the
	// generations that it completes. Those that are given to Store have been checked already.
	Proofs payload.Proofs
	// MostParts bounds the generations on the shelf, and so the disk that a sender can fill.
	MostParts int
	// Scratch returns a new temporary file.
	Scratch func() (*os.File, error)
	// Wake is called, from any goroutine, when Step has something to do.
	Wake func()
	// GaveUp is called once if a file cannot be written. Nothing is mended after that.
	GaveUp func(error)
}

// Mender serves one transfer. The methods of payload.Mender may be called from one
// goroutine, and all others from a second.
type Mender struct {
	inbox  *inbox
	cfg    Config
	home   Home
	shelf  *shelf
	solver solver
	gaveUp bool

	checker *checker // It is nil unless the transfer is signed.

	// stripes holds those that have parity on the shelf.
	stripes map[parity.Stripe]*stripe
	changed []*stripe // These have gained something since they were last looked at.
	full    []*entry  // These have as many packets as they need, if all are independent.
}

// stripe is a stripe that lacks data, and has some parity.
type stripe struct {
	parity.Stripe
	width  int
	queued bool // It is in Mender.changed.
}

var _ payload.Mender = (*Mender)(nil)

// New returns a Mender that puts whole generations into home. Its shelf is a scratch file.
func New(cfg Config, home Home) *Mender {
	m := &Mender{
		inbox:   &inbox{wake: cfg.Wake},
		cfg:     cfg,
		home:    home,
		shelf:   newShelf(cfg.Params, cfg.Parity, cfg.Scratch),
		stripes: map[parity.Stripe]*stripe{},
	}
	m.solver = solver{layout: cfg.Parity, home: home, shelf: m.shelf}
	if cfg.Proofs != nil {
		m.checker = newChecker(m)
	}
	return m
}

// Put implements payload.Mender.
func (m *Mender) Put(part payload.Part) { m.inbox.put(part) }

// TakeNews implements payload.Mender.
func (m *Mender) TakeNews() payload.MendingNews { return m.inbox.takeNews() }

// Busy implements payload.Mender.
func (m *Mender) Busy() bool { return m.inbox.busy() }

// HoldsParts reports whether anything is on the shelf.
func (m *Mender) HoldsParts() bool { return len(m.shelf.entries) > 0 }

// Close releases all that has been put, and closes the shelf.
func (m *Mender) Close() {
	m.inbox.close()
	m.shelf.close()
	if m.checker != nil {
		m.checker.copies.close()
	}
}

// Store passes a generation that has arrived whole on to the home.
func (m *Mender) Store(g uint32, data []byte) error {
	id := payload.PartID{Generation: g}
	k := len(data) / m.cfg.Params.PacketSize
	if held := m.shelf.entries[id]; held != nil {
		m.inbox.addRedundant(id, min(held.k-held.count(empty), k))
	} else if m.home.Has(g) {
		m.inbox.addRedundant(id, k)
	}
	return m.store(id, data)
}

func (m *Mender) store(id payload.PartID, data []byte) error {
	// Freeing the slot first keeps the generation from taking its room on the disk twice.
	m.shelf.remove(id)
	if m.checker != nil {
		m.checker.forget(id)
	}
	m.touch(id)
	return m.home.Store(id.Generation, data)
}

// Shelve takes in the parts that have been put.
func (m *Mender) Shelve() error {
	var err error
	for _, part := range m.inbox.take() {
		if err == nil && !m.gaveUp && m.wants(part.PartID, part.K) {
			err = m.shelve(part)
		} else {
			m.inbox.addRedundant(part.PartID, part.Packets.Rank())
		}
		part.Packets.Release()
	}
	return err
}

// wants reports whether a part of a generation of k packets can be of any use.
func (m *Mender) wants(id payload.PartID, k int) bool {
	held := m.shelf.entries[id]
	switch {
	case k < 1 || k > m.cfg.Params.K:
		return false
	case held == nil && len(m.shelf.entries) >= m.cfg.MostParts:
		return false
	case !id.IsParity():
		want := m.home.Packets(id.Generation)
		return !m.home.Has(id.Generation) && (want == 0 || want == k)
	case !m.cfg.Parity.Has(id.Row):
		return false
	case m.checker != nil:
		return m.checker.wantsRow(id, k)
	case held != nil && held.whole():
		return false
	}
	if s := m.stripes[id.Row.Stripe]; s != nil {
		return s.width == k
	}
	return m.lacksData(id.Row.Stripe)
}

func (m *Mender) lacksData(s parity.Stripe) bool {
	for i := range s.Members {
		if !m.home.Has(m.cfg.Parity.Member(s, i)) {
			return true
		}
	}
	return false
}

// shelve adds a part to what the shelf has of its generation.
func (m *Mender) shelve(part payload.Part) error {
	m.expect(part.PartID, part.K)
	if m.checker != nil {
		part.PartID = m.checker.place(part)
	}
	held := m.shelf.entries[part.PartID]
	if held == nil || held.k != part.K || part.Packets.Rank() == part.K {
		return m.keep(part.PartID, part.K, part.Packets)
	}
	if !m.shelf.decodable(held) {
		return nil // The generation is being solved from its stripe.
	}

	decoder, err := m.shelf.load(held)
	if err != nil {
		return err
	}
	before := decoder.Rank()
	for index, packet := range part.Packets.Packets() {
		decoder.Add(index, packet)
	}
	gained := decoder.Rank() - before
	m.inbox.addRedundant(part.PartID, part.Packets.Rank()-gained)
	if gained == 0 {
		return nil
	}
	return m.keep(part.PartID, part.K, decoder)
}

// expect makes sure that the stripe of a parity generation is followed.
func (m *Mender) expect(id payload.PartID, k int) {
	if id.IsParity() && m.stripes[id.Row.Stripe] == nil {
		m.stripes[id.Row.Stripe] = &stripe{Stripe: id.Row.Stripe, width: k}
	}
}

// keep replaces what the shelf has of a generation of k packets.
func (m *Mender) keep(id payload.PartID, k int, packets decoding) error {
	if packets.Rank() == k {
		return m.keepWhole(id, packets.Decode())
	}
	m.touch(id)
	m.giveUpOn(m.shelf.savePart(id, k, packets.Packets()))
	return nil
}

func (m *Mender) keepWhole(id payload.PartID, data []byte) error {
	if id.IsParity() {
		m.touch(id)
		m.giveUpOn(m.shelf.saveWhole(id, data))
		return nil
	}
	if m.checker != nil {
		return m.checker.check(id, data)
	}
	if err := m.store(id, data); err != nil {
		return err
	}
	m.inbox.addMended(id.Generation)
	return nil
}

// giveUpOn ends the mending, but not the transfer, if err is not nil.
func (m *Mender) giveUpOn(err error) {
	if err != nil && !m.gaveUp {
		m.gaveUp = true
		m.cfg.GaveUp(err)
	}
}

// touch queues the stripe of a generation that has gained something.
func (m *Mender) touch(id payload.PartID) {
	switch {
	case id.IsParity():
		m.queue(m.stripes[id.Row.Stripe])
	case m.cfg.Parity.Dealt():
		m.queue(m.stripes[m.cfg.Parity.StripeOf(id.Generation)])
	default:
		for _, s := range m.stripes {
			if m.cfg.Parity.Contains(s.Stripe, id.Generation) {
				m.queue(s)
			}
		}
	}
}

func (m *Mender) queue(s *stripe) {
	if s != nil && !s.queued {
		s.queued = true
		m.changed = append(m.changed, s)
		m.inbox.setWorking(true)
	}
}

// Step does a few milliseconds of mending, and reports whether there was any to do.
func (m *Mender) Step() (busy bool, err error) {
	if m.checker != nil && m.inbox.takeTags() {
		m.checker.takeTags()
	}
	switch {
	case m.gaveUp:
	case len(m.full) > 0:
		e := m.full[0]
		m.full = m.full[1:]
		return true, m.finish(e)
	case m.checker != nil && m.checker.search != nil:
		return true, m.checker.stepSearch()
	case len(m.changed) > 0:
		return true, m.advance(m.changed[0])
	}
	m.inbox.setWorking(false)
	return false, nil
}

// finish decodes a generation that has no empty row. Its rank may turn out to be short.
func (m *Mender) finish(e *entry) error {
	if m.shelf.entries[e.id] != e {
		return nil // More of it has arrived meanwhile.
	}
	if e.whole() {
		data, err := m.shelf.loadWhole(e)
		if err != nil {
			return err
		}
		return m.keepWhole(e.id, data)
	}

	decoder, err := m.shelf.load(e)
	if err != nil {
		return err
	}
	return m.keep(e.id, e.k, decoder)
}

// advance solves some columns of the first stripe in the queue. It takes the stripe
// off the queue once there is nothing to gain from it, or a search has taken it over.
func (m *Mender) advance(s *stripe) error {
	if !m.lacksData(s.Stripe) {
		m.retire(s)
	} else if m.checker != nil {
		m.checker.begin(s)
	} else if view := m.solver.survey(s); view.solvable() {
		full, progress, err := m.solver.solveSome(view)
		m.full = append(m.full, full...)
		if progress || err != nil {
			return err
		}
	}
	s.queued = false
	m.changed = slices.Delete(m.changed, 0, 1)
	return nil
}

// retire drops the parity of a stripe whose data is whole.
func (m *Mender) retire(s *stripe) {
	delete(m.stripes, s.Stripe)
	if m.checker != nil {
		delete(m.checker.untaggedStripes, s.Stripe)
	}
	// The last rows lie last on the shelf, which shrinks most cheaply from its end.
	for number := m.cfg.Parity.Rows - 1; number >= 0; number-- {
		m.shelf.remove(payload.PartID{Row: parity.Row{Stripe: s.Stripe, Number: number}})
	}
}
