package source

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/rlncast/rlncast/internal/files/digest"
	"github.com/rlncast/rlncast/internal/proto/payload"
)

const (
	// readSize is several times the 64 KiB that a Linux pipe holds by default, so one read empties it.
	readSize = 256 << 10

	// flushAfterPause is how long the input may pause before a short generation goes out.
	flushAfterPause = 20 * time.Millisecond
	// flushAfterAge is the longest that a byte waits when the input trickles without pausing.
	flushAfterAge = 250 * time.Millisecond
)

// filler makes a stream's generations in one form. Its methods may wait for room in the window.
type filler interface {
	write(b []byte) error
	// flush moves all that has been written into the window.
	flush() error
	close()
}

// stream reads its input into a window, and sees to it that no byte waits long for a generation to fill.
type stream struct {
	*window
	// untimed says that no timer ends a generation. It is set before the first write.
	untimed bool

	fillMu      sync.Mutex // It guards the fields below.
	filler      filler
	generations uint32    // The window had got this many after the latest write.
	oldestAt    time.Time // No byte that waits in the filler is older. It is zero if none waits.
	flushAt     time.Time
	flushTimer  *time.Timer
}

func newStream(w *window, f filler) *stream {
	s := &stream{window: w, filler: f}
	s.flushTimer = time.AfterFunc(flushAfterPause, s.flushIfDue)
	s.flushTimer.Stop() // The first byte starts it.
	return s
}

// stop makes run return, as soon as it is not in a call of Read.
func (s *stream) stop() {
	s.close()
	s.fillMu.Lock()
	defer s.fillMu.Unlock()
	s.flushTimer.Stop()
	s.filler.close()
}

// run cuts what r yields into generations, until r ends or the stream is stopped.
func (s *stream) run(r io.Reader) { s.failOn(s.readFrom(r)) }

func (s *stream) failOn(err error) {
	if err != nil && !errors.Is(err, errStopped) {
		s.fail(err)
	}
}

func (s *stream) readFrom(r io.Reader) error {
	hash := digest.New()
	buf := make([]byte, readSize)
	for !s.isClosed() {
		n, err := readSome(r, buf)
		hash.Add(buf[:n])
		if err := s.write(buf[:n]); err != nil {
			return err
		}

		// An error that only wraps io.EOF, as that of a broken connection may, is no proper end.
		if err == io.EOF { //nolint:errorlint // Read returns io.EOF itself.
			return s.complete(uint64(hash.Size()), hash.Sum())
		}
		if err != nil {
			return fmt.Errorf("cannot read the input: %w", err)
		}
	}
	return errStopped
}

// complete sends the last generation on its way, and announces the End.
func (s *stream) complete(size uint64, sum payload.Digest) error {
	s.fillMu.Lock()
	defer s.fillMu.Unlock()
	if err := s.flush(); err != nil {
		return err
	}
	s.finish(payload.End{Size: size, Generations: s.count(), Digest: sum})
	return nil
}

// write adds all of b to the stream, and sets the time by which it has to be flushed.
func (s *stream) write(b []byte) error {
	s.fillMu.Lock()
	defer s.fillMu.Unlock()
	if s.isClosed() {
		return errStopped
	}
	if err := s.filler.write(b); err != nil {
		return err
	}
	if s.untimed {
		return nil
	}

	now := time.Now()
	generations := s.count()
	if s.oldestAt.IsZero() || generations != s.generations {
		s.oldestAt = now
	}
	s.generations = generations

	wait := min(flushAfterPause, flushAfterAge-now.Sub(s.oldestAt))
	if wait <= 0 {
		return s.flush()
	}
	s.flushAt = now.Add(wait)
	s.flushTimer.Reset(wait)
	return nil
}

// cut ends the present generation, unless that is empty.
func (s *stream) cut() error {
	s.fillMu.Lock()
	defer s.fillMu.Unlock()
	return s.flush()
}

// flushIfDue is called by the timer, which may have fired while a write was waiting for room.
func (s *stream) flushIfDue() {
	s.fillMu.Lock()
	defer s.fillMu.Unlock()
	if !time.Now().Before(s.flushAt) {
		s.failOn(s.flush())
	}
}

func (s *stream) flush() error {
	if s.isClosed() {
		return errStopped
	}
	s.oldestAt = time.Time{}
	return s.filler.flush()
}

// plainFiller starts each generation with the count of its bytes.
type plainFiller struct {
	window  *window
	filling []byte // This is the next generation, or nil until that has a byte.
}

func (f *plainFiller) write(b []byte) error {
	full := f.window.layout.Bytes()
	for len(b) > 0 {
		if f.filling == nil {
			buffer, err := f.window.buffer()
			if err != nil {
				return err
			}
			f.filling = buffer[:payload.CountSize]
		}

		n := min(len(b), full-len(f.filling))
		f.filling = append(f.filling, b[:n]...)
		b = b[n:]
		if len(f.filling) == full {
			f.emit()
		}
	}
	return nil
}

func (f *plainFiller) flush() error {
	if f.filling != nil {
		f.emit()
	}
	return nil
}

func (f *plainFiller) emit() {
	binary.BigEndian.PutUint32(f.filling, uint32(len(f.filling)-payload.CountSize))
	f.window.add(slot{data: f.filling})
	f.filling = nil
}

func (*plainFiller) close() {}
