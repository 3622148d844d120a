package store

import (
	"os"
	"sync"
	"sync/atomic"

	"github.com/rlncast/rlncast/internal/proto/payload"
)

// sharedScratch is a scratch file that stays open until its last user has closed it.
// Having no name, it cannot be opened a second time.
type sharedScratch struct {
	file  *os.File
	users atomic.Int32
}

// scratchUser is one user's hold on a sharedScratch.
type scratchUser struct {
	*os.File
	release func() error
}

// use returns a new hold on the file. Once there has been one, some other must still be open.
func (s *sharedScratch) use() scratchUser {
	s.users.Add(1)
	release := func() error {
		if s.users.Add(-1) > 0 {
			return nil
		}
		return s.file.Close()
	}
	return scratchUser{File: s.file, release: sync.OnceValue(release)}
}

// Close implements io.Closer.
func (u scratchUser) Close() error { return u.release() }

// sharing returns how a tap reads a payload back from the file.
func (s *sharedScratch) sharing(tap payload.Tap) sharing {
	return sharing{tap: tap, open: func() (payload.Copy, error) { return s.use(), nil }}
}
