package source

import (
	"sync"

	"github.com/rlncast/rlncast/internal/files/pack"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/pkg/report"
)

// maxCountedRuns bounds the memory that receivers' wants can take. Beyond it, savings go uncounted.
const maxCountedRuns = 1 << 19

// savings counts what packing has saved. Any goroutine may use it.
type savings struct {
	savingsMu sync.Mutex
	packed    payload.Extents
	saved     report.Saved
}

// count adds what a record of the payload has saved. Bytes that an earlier round has packed do not count again.
func (s *savings) count(r pack.Record) {
	s.savingsMu.Lock()
	defer s.savingsMu.Unlock()
	if len(s.packed.Runs()) >= maxCountedRuns {
		return
	}
	for part := range s.packed.Gaps(r.Extent) {
		s.saved = s.saved.Plus(r.Saved(part))
	}
	s.packed.Add(r.Extent)
}

// totals returns what has been saved, and how many of the payload's bytes have been packed.
func (s *savings) totals() (saved report.Saved, packed int64) {
	s.savingsMu.Lock()
	defer s.savingsMu.Unlock()
	return s.saved, s.packed.Bytes()
}
