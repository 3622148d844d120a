package store

import (
	"fmt"

	"github.com/rlncast/rlncast/internal/files/slots"
	"github.com/rlncast/rlncast/internal/proto/payload"
)

// spillIndexSize is the length of the index in front of each packet of a record. See payload.Sink.
const spillIndexSize = 4

// spill keeps the records of unfinished generations on disk. Only the owner of the transfer uses it.
type spill struct {
	records    slots.File[uint32]
	writeError func(error) error // It says what a failed write means for the transfer.
}

func newSpill(dest destination, r Request) *spill {
	maxRecord := int64(r.Layout.K) * int64(r.Layout.PacketSize+spillIndexSize)
	return &spill{
		records:    slots.File[uint32]{Create: dest.scratch, SlotSize: maxRecord},
		writeError: func(err error) error { return dest.spillError(r.Info, err) },
	}
}

// Spill implements payload.Sink.
func (s *spill) Spill(g uint32, record []byte) error {
	if err := s.records.Write(g, record); err != nil {
		return s.writeError(err)
	}
	return nil
}

// Unspill implements payload.Sink.
func (s *spill) Unspill(g uint32, record []byte) error {
	defer s.records.Free(g)
	if err := s.records.Read(g, record, 0); err != nil {
		return fmt.Errorf("cannot read generation %d back from disk: %w", g, withoutPaths(err))
	}
	return nil
}

// errNoScratch lets a transfer go on after a failed spill. It is for a destination
// that keeps its scratch files elsewhere, and so may itself be in good order.
func errNoScratch(cause error) error {
	return fmt.Errorf("%w: %w", payload.ErrNoScratch, withoutPaths(cause))
}
