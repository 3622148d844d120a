package store

import (
	"cmp"
	"sync"

	"github.com/rlncast/rlncast/internal/files/digest"
	"github.com/rlncast/rlncast/internal/proto/payload"
)

// window puts generations in order in memory. A second goroutine writes them, so
// that a slow reader holds back the sender through Limit, and ties up no decoder.
type window struct {
	job      *job
	inlet    *inlet
	framing  framing
	copy     *orderedCopy
	capacity uint32 // The window holds this many generations.
	maxBytes int    // A generation has at most this many bytes.

	outOfOrder map[uint32][]byte // These generations wait for an earlier one.
	queued     uint32            // The generations below this have been queued for writing.
	written    uint32            // The generations below this have been written.
	spare      [][]byte

	// A buffer goes to the writing goroutine through toWrite, and comes back through doneWriting.
	toWrite     chan []byte
	doneWriting chan []byte
	writeErr    chan error // It is closed when the writing goroutine ends.
}

// copyInOrder writes a payload to out as it arrives, and checks the digest. It
// returns how many bytes arrived in order, also after a failure.
func copyInOrder(j *job, r Request, limits limits, out output) (int64, error) {
	capacity := r.Layout.Window()
	w := &window{
		job:         j,
		framing:     framingOf(r),
		copy:        &orderedCopy{job: j, out: out, limits: limits, hash: digest.New()},
		capacity:    capacity,
		maxBytes:    r.Layout.Bytes(),
		outOfOrder:  map[uint32][]byte{},
		toWrite:     make(chan []byte, capacity),
		doneWriting: make(chan []byte, capacity),
		writeErr:    make(chan error, 1),
	}
	if r.Tap != nil {
		w.passTo(r.Tap, r.Packed)
	}
	w.inlet = inletToOutlet(j, r, w)
	err := w.run()
	return w.copy.size(), err
}

func (w *window) run() error {
	var writing sync.WaitGroup
	writing.Go(func() {
		if err := w.writeQueued(); err != nil {
			w.writeErr <- err
		}
		close(w.writeErr)
		w.job.notify()
	})

	err := w.receive()
	if err != nil {
		w.job.stop() // The writing goroutine then leaves the rest of its queue unwritten.
	}
	close(w.toWrite)
	writing.Wait()
	return cmp.Or(err, <-w.writeErr)
}

// writeQueued runs on the writing goroutine.
func (w *window) writeQueued() error {
	var g uint32
	for content := range w.toWrite {
		if err := w.framing.write(g, content, w.copy); err != nil {
			return err
		}
		g++
		w.doneWriting <- content
		w.job.notify()
	}
	return nil
}

// Limit implements mend.Outlet.
func (w *window) Limit() uint32 { return w.written + min(w.capacity, noLimit-w.written) }

// receive takes generations until all have been written, and verifies them.
func (w *window) receive() error {
	w.report()
	w.job.acceptBelow(w.inlet.limit(w.Limit()))
	for {
		if err := w.inlet.takeArrivals(); err != nil {
			return err
		}
		w.advance()
		if len(w.writeErr) > 0 {
			return <-w.writeErr
		}
		mending, err := w.inlet.step()
		if err != nil {
			return err
		}

		w.report()
		end := w.job.knownEnd()
		if end != nil && w.written == w.queued && w.framing.over(end, w.written, w.copy.size()) {
			return w.verify(end)
		}
		if mending {
			w.job.notify()
		}
		if err := w.job.wait(); err != nil {
			return err
		}
	}
}

// report tells the owner how far the copy has come. What it wants is known only once all that is queued is written.
func (w *window) report() {
	s := w.copy.standing()
	if w.written == w.queued {
		s.wants = w.framing.wants(int64(s.stored))
	}
	w.job.setStanding(s)
}

// advance takes back the buffers that have been written, and lets as many new generations in.
func (w *window) advance() {
	if len(w.doneWriting) == 0 {
		return
	}
	for len(w.doneWriting) > 0 {
		w.spare = append(w.spare, <-w.doneWriting)
		w.written++
	}
	w.job.acceptBelow(w.inlet.limit(w.Limit()))
}

func (w *window) verify(end *payload.End) error {
	rightSize := w.framing.allowsSize(end.Size) && end.Size == uint64(w.copy.size())
	if !rightSize || end.Digest != w.copy.hash.Sum() {
		return errDigest
	}
	return nil
}

// Store implements mend.Outlet. It copies generation g into the window.
func (w *window) Store(g uint32, data []byte) error {
	_, repeated := w.outOfOrder[g]
	if repeated || g < w.queued || g >= w.Limit() {
		return nil
	}
	content, ok := w.framing.content(g, data)
	if !ok {
		return errShortGeneration(g)
	}
	w.outOfOrder[g] = append(w.emptyBuffer(len(content)), content...)
	w.queueInOrder()
	return nil
}

// emptyBuffer returns a buffer with room for size bytes.
func (w *window) emptyBuffer(size int) []byte {
	var b []byte
	if last := len(w.spare) - 1; last >= 0 {
		b = w.spare[last][:0]
		w.spare = w.spare[:last]
	}
	if cap(b) >= size {
		return b
	}
	// A Stream's generations vary in size, so room to spare makes reuse likelier.
	return make([]byte, 0, min(2*size, max(size, w.maxBytes)))
}

// queueInOrder queues the generations that are next in order for writing.
func (w *window) queueInOrder() {
	for {
		content, ok := w.outOfOrder[w.queued]
		if !ok {
			return
		}
		delete(w.outOfOrder, w.queued)
		w.toWrite <- content
		w.queued++
	}
}
