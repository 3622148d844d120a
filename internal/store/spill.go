package store

import (
	"fmt"
	"os"
	"sync/atomic"

	"github.com/rlncast/rlncast/internal/disk"
	"github.com/rlncast/rlncast/internal/payload"
)

// spill keeps unfinished generations in a sparse scratch file, a slot for each.
type spill struct {
	store *Store
	req   *Request
	file  atomic.Pointer[os.File] // nil until the first Spill
}

func (s *spill) slot(g uint32) (off, size int64) {
	l := s.req.Layout
	if s.req.Info.Kind == payload.Stream {
		g %= l.Window() // Limit keeps the unfinished ones within a window
	}
	size = int64(l.K) * int64(l.PacketSize+4)
	return int64(g) * size, size
}

// Spill implements payload.Sink.
func (s *spill) Spill(g uint32, record []byte) (err error) {
	off, size := s.slot(g)
	if int64(len(record)) > size {
		return fmt.Errorf("a record of %d bytes does not fit a slot of %d", len(record), size)
	}
	f := s.file.Load()
	if f == nil {
		if f, err = s.store.scratch(); err != nil {
			return explain(s.req.Info, err)
		}
		s.file.Store(f)
	}
	_, err = f.WriteAt(record, off)
	return explain(s.req.Info, err)
}

// Unspill implements payload.Sink.
func (s *spill) Unspill(g uint32, record []byte) error {
	off, _ := s.slot(g)
	if _, err := s.file.Load().ReadAt(record, off); err != nil {
		return fmt.Errorf("cannot read generation %d back from disk: %w", g, cause(err))
	}
	return nil
}

// freeSlot frees the slot of a generation that is finished.
func (s *spill) freeSlot(g uint32) {
	if f := s.file.Load(); f != nil {
		off, size := s.slot(g)
		disk.Discard(f, off, size)
	}
}

func (s *spill) closeSpill() error {
	if f := s.file.Swap(nil); f != nil {
		return f.Close()
	}
	return nil
}
