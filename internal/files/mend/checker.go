package mend

import (
	"github.com/rlncast/rlncast/internal/model/parity"
	"github.com/rlncast/rlncast/internal/proto/payload"
)

// checker is the part of a Mender that serves a signed transfer, in which any packet
// may be forged. It lets a generation into the home only if it has the bytes of its tag.
//
// The shelf then holds only what has arrived. Stripes are solved in a search, on
// copies, so that a forged packet spoils nothing but the generation that it came in.
type checker struct {
	mender *Mender
	proofs payload.Proofs

	// These wait for tags.
	untaggedEntries map[payload.PartID]bool // They are whole, and lie on the shelf.
	untaggedStripes map[parity.Stripe]bool

	copies *shelf  // It holds what a trial works on.
	search *search // It is nil unless a stripe is being solved.
}

// newChecker also turns the mender's solver to the copies.
func newChecker(m *Mender) *checker {
	c := &checker{
		mender:          m,
		proofs:          m.cfg.Proofs,
		untaggedEntries: map[payload.PartID]bool{},
		untaggedStripes: map[parity.Stripe]bool{},
		copies:          newShelf(m.cfg.Params, m.cfg.Parity, m.cfg.Scratch),
	}
	m.home = taggedHome{Home: m.home, proofs: c.proofs}
	m.solver.home = m.home
	m.solver.shelf = c.copies
	c.proofs.Watch(m.inbox.noteTags)
	return c
}

// rivalOf names the slot in which a whole generation waits for its tag, if the shelf has
// other packets of it. Either may be the forged ones. A later run ignores such a slot.
func rivalOf(g uint32) payload.PartID {
	return payload.PartID{Generation: g, Row: parity.Row{Number: 1}}
}

// check takes a whole generation of data, which was made from what the slot of that id holds, if anything.
func (c *checker) check(id payload.PartID, data []byte) error {
	m := c.mender
	tag, known := c.proofs.Tag(id.Generation)
	if !known {
		c.untaggedEntries[id] = true
		m.giveUpOn(m.shelf.saveWhole(id, data))
		return nil
	}
	if covered, genuine := Vouched(tag, data, m.cfg.Params.PacketSize); genuine {
		return c.accept(id.Generation, covered)
	}

	m.shelf.remove(id)
	m.touch(id) // Its stripe may do better without it.
	c.proofs.Settle(id.Generation, false)
	return nil
}

// accept stores a generation that has the bytes of its tag.
func (c *checker) accept(g uint32, data []byte) error {
	if err := c.mender.store(payload.PartID{Generation: g}, data); err != nil {
		return err
	}
	c.proofs.Settle(g, true)
	c.mender.inbox.addMended(g)
	return nil
}

// forget drops what the checker keeps of a generation that is going to the home.
func (c *checker) forget(id payload.PartID) {
	rival := rivalOf(id.Generation)
	c.mender.shelf.remove(rival)
	c.copies.remove(id)
	delete(c.untaggedEntries, id)
	delete(c.untaggedEntries, rival)
}

// takeTags gives the mender back the work that has waited for tags.
func (c *checker) takeTags() {
	m := c.mender
	for id := range c.untaggedEntries {
		if _, known := c.proofs.Tag(id.Generation); !known {
			continue
		}
		delete(c.untaggedEntries, id)
		if e := m.shelf.entries[id]; e != nil && e.whole() {
			m.full = append(m.full, e)
		}
	}
	for s := range c.untaggedStripes {
		if c.hasTags(s) {
			delete(c.untaggedStripes, s)
			m.queue(m.stripes[s])
		}
	}
}

// hasTags reports whether every generation that a stripe lacks could be checked.
func (c *checker) hasTags(s parity.Stripe) bool {
	for i := range s.Members {
		g := c.mender.cfg.Parity.Member(s, i)
		if c.mender.home.Has(g) {
			continue
		}
		if _, known := c.proofs.Tag(g); !known {
			return false
		}
	}
	return true
}

// width returns how many packets a stripe's genuine rows have. It reports false if that is not known yet.
func (c *checker) width(s parity.Stripe) (width int, known bool) {
	m := c.mender
	if m.cfg.Parity.Dealt() {
		width = m.home.Packets(0) // No generation is longer than the first.
		return width, width > 0
	}
	for i := range s.Members {
		g := m.cfg.Parity.Member(s, i)
		packets := m.home.Packets(g)
		if packets == 0 && !m.home.Has(g) {
			return 0, false
		}
		width = max(width, packets)
	}
	return width, width > 0
}

// wantsRow reports whether a part of a parity generation of k packets can be of any use.
func (c *checker) wantsRow(id payload.PartID, k int) bool {
	width, known := c.width(id.Row.Stripe)
	if known && k != width || !c.mender.lacksData(id.Row.Stripe) {
		return false
	}
	held := c.mender.shelf.entries[id]
	return held == nil || !held.whole() || held.doubted || held.k != k
}

// place returns the id under which a wanted part goes to the shelf, and clears that place if need be.
func (c *checker) place(part payload.Part) payload.PartID {
	held := c.mender.shelf.entries[part.PartID]
	switch {
	case held == nil:
	case held.doubted:
		c.mender.shelf.remove(part.PartID)
	case !part.IsParity() && part.Packets.Rank() == part.K:
		return rivalOf(part.Generation)
	}
	return part.PartID
}
