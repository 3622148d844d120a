package store

import "github.com/rlncast/rlncast/internal/proto/payload"

// sharing keeps a Tap told how much of a File or Tree can be read back.
type sharing struct {
	tap  payload.Tap
	open func() (payload.Copy, error)
	// readable makes what it can of the first n bytes, which have been written, visible to
	// the Copy, and returns how many are. It is nil if the body holds no bytes back.
	readable func(n int64) (int64, error)

	shared  bool  // The tap has its Copy.
	offered int64 // This many bytes had been hashed when the tap was last told.
}

// shareWith lets a tap, unless it is nil, follow the assembly from now on.
func (a *assembly) shareWith(s sharing) error {
	if s.tap == nil {
		return nil
	}
	a.sharing = &s
	return a.offerProgress()
}

// offerProgress offers the hashed bytes. A payload that seems to be all there
// already is held back, since nothing but its digest can show that it is the right one.
func (a *assembly) offerProgress() error {
	if a.sharing == nil {
		return nil
	}
	if a.reused && !a.wrote && a.intake.hashLimit() == a.size {
		return nil
	}
	return a.sharing.offer(a.hash.Size())
}

// offerVerified offers all of a payload whose digest has matched.
func (a *assembly) offerVerified() error {
	if a.sharing == nil {
		return nil
	}
	return a.sharing.offer(a.size)
}

// offer tells the tap of the first n bytes, unless it knows of them.
func (s *sharing) offer(n int64) (err error) {
	if s.shared && n == s.offered {
		return nil
	}
	if !s.shared {
		view, err := s.open()
		if err != nil {
			return err
		}
		s.tap.Share(view)
		s.shared = true
	}

	s.offered = n
	if s.readable != nil {
		n, err = s.readable(n)
		if err != nil {
			return err
		}
	}
	s.tap.Reached(n)
	return nil
}
