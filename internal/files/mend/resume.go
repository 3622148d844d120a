package mend

import (
	"bytes"
	"os"

	"github.com/rlncast/rlncast/internal/proto/payload"
)

// KeepIn makes the shelf a file that outlasts the transfer, which create opens at
// the first need. It comes before anything is put.
func (m *Mender) KeepIn(create func() (*os.File, error)) { m.shelf.create = create }

// Resume takes over the file that KeepIn gave to an earlier run, once the home has
// taken over its own. It calls progress as it goes, and gives up if that fails.
func (m *Mender) Resume(f *os.File, progress func() error) error {
	header := make([]byte, fileHeaderSize)
	if _, err := f.ReadAt(header, 0); err != nil || !bytes.Equal(header, m.shelf.fileHeader()) {
		// The earlier run cut the payload differently, so its packets are of no use.
		_ = f.Truncate(0)
		return nil //nolint:nilerr // What cannot be read is like what never arrived.
	}
	return m.shelf.file.Adopt(f, func(slot []byte) (payload.PartID, bool, error) {
		e := m.shelf.parseSlot(slot)
		if e == nil || !m.adopt(e) {
			return payload.PartID{}, false, progress()
		}
		return e.id, true, progress()
	})
}

// adopt takes over an entry of an earlier run, and reports whether it is of use.
func (m *Mender) adopt(e *entry) bool {
	known := e.id.IsParity() || m.home.Packets(e.id.Generation) == e.k
	usable := e.whole() || m.shelf.decodable(e)
	if !known || !usable || m.shelf.entries[e.id] != nil || !m.wants(e.id, e.k) {
		return false
	}

	m.shelf.entries[e.id] = e
	m.expect(e.id, e.k)
	m.touch(e.id)
	finished := e.id.IsParity() && e.whole()
	if e.full() && !finished {
		m.full = append(m.full, e)
		m.inbox.setWorking(true)
	}
	return true
}
