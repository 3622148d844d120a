package relay

import (
	"fmt"
	"os"
	"sync"

	"github.com/rlncast/rlncast/internal/proto/payload"
)

// lagPiece is how much of the lag is passed on at a time. It is about a generation.
const lagPiece = 256 << 10

// lag is the Tap of a stream that arrives one way. Its sender cannot be slowed, so the store must
// never wait for the receivers behind the relay. What they have yet to take waits in a file.
type lag struct {
	payload.Tap // The stream goes on to this one.
	file        *os.File
	fail        func(error)   // It is told if the file cannot be used.
	more        chan struct{} // A value here wakes forward.

	mu      sync.Mutex
	written int64
	read    int64
	cuts    []int64 // Generations end at these offsets, none of which is below read.
	over    bool    // Nothing more is kept.
}

func newLag(next payload.Tap, file *os.File, fail func(error)) *lag {
	return &lag{Tap: next, file: file, fail: fail, more: make(chan struct{}, 1)}
}

// Pass implements payload.Tap, and waits only for the disk.
func (l *lag) Pass(b []byte, _ <-chan struct{}) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.over {
		return
	}
	if _, err := l.file.WriteAt(b, l.written); err != nil {
		l.giveUp(err)
		return
	}
	l.written += int64(len(b))
	l.notify()
}

// Cut implements payload.Tap.
func (l *lag) Cut(<-chan struct{}) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if !l.over {
		l.cuts = append(l.cuts, l.written)
		l.notify()
	}
}

func (l *lag) notify() {
	select {
	case l.more <- struct{}{}:
	default:
	}
}

// giveUp fails those behind the relay, whose own copy goes on. The caller holds the lock.
func (l *lag) giveUp(err error) {
	l.over = true
	l.fail(fmt.Errorf("the relay cannot keep what its receivers have yet to take; set its TMPDIR: %w", err))
}

// forward passes the stream on until stop is closed, and then closes the file.
func (l *lag) forward(stop <-chan struct{}) {
	defer l.close()
	buffer := make([]byte, lagPiece)
	for {
		piece, cut := l.take(buffer)
		if len(piece) > 0 {
			l.Tap.Pass(piece, stop)
		}
		if cut {
			l.Tap.Cut(stop)
		}
		if len(piece) > 0 || cut {
			l.notify() // There may be more.
		}
		select {
		case <-stop:
			return
		case <-l.more:
		}
	}
}

// take returns the next bytes, which may be none, and whether a generation ends with them.
func (l *lag) take(buffer []byte) (piece []byte, cut bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.over {
		return nil, false
	}
	end := min(l.written, l.read+int64(len(buffer)))
	cut = len(l.cuts) > 0 && l.cuts[0] <= end
	if cut {
		end = l.cuts[0]
		l.cuts = l.cuts[1:]
	}
	piece = buffer[:end-l.read]
	if _, err := l.file.ReadAt(piece, l.read); err != nil {
		l.giveUp(err)
		return nil, false
	}
	l.read = end
	if l.read == l.written && len(l.cuts) == 0 {
		// The file is used from its start again, and so stays small while the receivers keep up.
		l.read = 0
		l.written = 0
	}
	return piece, cut
}

func (l *lag) close() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.over = true
	_ = l.file.Close() // It has no name, and nothing in it is needed.
}
