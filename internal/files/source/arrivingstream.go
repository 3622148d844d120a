package source

import (
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/rlncast/rlncast/internal/proto/payload"
)

// arrivingStream is the producer of a Stream that a relay passes on. A goroutine of its own
// writes to the stream, so that the callers of pass can stop waiting, and finish never waits.
// One buffer goes back and forth between pass and that goroutine.
type arrivingStream struct {
	empty  chan []byte // It has the buffer when the stream is ready for more.
	filled chan []byte // It has the buffer on its way to the stream. One without bytes stands for a cut.
	// dropping says that a byte or a cut has been dropped, so that nothing may follow. Only pass and cut use it.
	dropping bool

	end      atomic.Pointer[payload.End]
	finished chan struct{} // A value here says that end has been set.

	stopped chan struct{} // It is closed when the stream takes no more.
	stop    func()
	writer  sync.WaitGroup
}

func newArrivingStream() *arrivingStream {
	a := &arrivingStream{
		empty:    make(chan []byte, 1),
		filled:   make(chan []byte, 1),
		finished: make(chan struct{}, 1),
		stopped:  make(chan struct{}),
	}
	a.stop = sync.OnceFunc(func() { close(a.stopped) })
	return a
}

// start is a producer.
func (a *arrivingStream) start(s *stream) {
	a.empty <- make([]byte, readSize)
	a.writer.Go(func() {
		defer a.stop()
		s.failOn(a.writeTo(s))
	})
}

// writeTo writes what is passed until the stream has the size that finish gives.
func (a *arrivingStream) writeTo(s *stream) error {
	var written uint64
	for {
		select {
		case <-a.stopped:
			return errStopped
		case <-a.finished:
		case b := <-a.filled:
			if err := writeOrCut(s, b); err != nil {
				return err
			}
			written += uint64(len(b))
			a.empty <- b
		}

		switch end := a.end.Load(); {
		case end == nil || written < end.Size:
		case written == end.Size:
			return s.complete(end.Size, end.Digest)
		default:
			return fmt.Errorf("the stream is longer than the %d bytes that its sender says", end.Size)
		}
	}
}

func writeOrCut(s *stream, b []byte) error {
	switch {
	case len(b) > 0:
		return s.write(b)
	case s.untimed:
		return s.cut()
	}
	return nil
}

func (a *arrivingStream) pass(b []byte, stop <-chan struct{}) {
	for len(b) > 0 {
		buffer := a.awaitBuffer(stop)
		if buffer == nil {
			return
		}
		n := copy(buffer, b)
		a.filled <- buffer[:n]
		b = b[n:]
	}
}

func (a *arrivingStream) cut(stop <-chan struct{}) {
	if buffer := a.awaitBuffer(stop); buffer != nil {
		a.filled <- buffer[:0]
	}
}

// awaitBuffer returns the whole buffer once the stream has taken its last bytes, or nil if the next are to be dropped.
func (a *arrivingStream) awaitBuffer(stop <-chan struct{}) []byte {
	select {
	case <-stop:
		a.dropping = true
	default:
	}
	if a.dropping {
		return nil
	}

	select {
	case buffer := <-a.empty:
		return buffer[:cap(buffer)]
	case <-stop:
	case <-a.stopped:
	}
	a.dropping = true
	return nil
}

func (a *arrivingStream) finish(end payload.End) {
	a.end.CompareAndSwap(nil, &end)
	signal(a.finished)
}

// Close waits for the goroutine. The stream has been stopped, so that is not waiting for room.
func (a *arrivingStream) Close() error {
	a.stop()
	a.writer.Wait()
	return nil
}
