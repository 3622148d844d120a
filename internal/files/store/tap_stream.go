package store

import (
	"github.com/rlncast/rlncast/internal/files/zeros"
	"github.com/rlncast/rlncast/internal/proto/payload"
)

// passTo makes the window of a Stream pass on to a tap all that it writes.
func (w *window) passTo(tap payload.Tap, packed bool) {
	stop := w.job.ctx.Done()
	w.copy.out = tappedOutput{out: w.copy.out, tap: tap, stop: stop}
	if !packed {
		w.framing = cuttingFraming{framing: w.framing, tap: tap, stop: stop}
	}
}

// tappedOutput gives a tap the bytes that another output has taken.
type tappedOutput struct {
	out  output
	tap  payload.Tap
	stop <-chan struct{}
}

// Write implements io.Writer.
func (o tappedOutput) Write(b []byte) (int, error) {
	n, err := o.out.Write(b)
	if err == nil {
		o.tap.Pass(b, o.stop)
	}
	return n, err
}

func (o tappedOutput) writeZeros(n int64) error {
	if err := o.out.writeZeros(n); err != nil {
		return err
	}
	for b := range zeros.Blocks(n) {
		o.tap.Pass(b, o.stop)
	}
	return nil
}

// cuttingFraming tells a tap where each generation of a plain Stream ends.
type cuttingFraming struct {
	framing
	tap  payload.Tap
	stop <-chan struct{}
}

func (f cuttingFraming) write(g uint32, content []byte, to *orderedCopy) error {
	if err := f.framing.write(g, content, to); err != nil {
		return err
	}
	f.tap.Cut(f.stop)
	return nil
}
