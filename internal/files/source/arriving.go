package source

import (
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/text/label"
)

// Arriving is a payload that a relay passes on while it is still being received. As a
// payload.Tap it takes the bytes, and as an Input it gives them to senders. A File or Tree
// ignores the calls that are meant for a Stream, and a Stream those for a File or Tree.
type Arriving struct {
	input  *Input
	body   *arrivingBody   // A File or Tree has it.
	stream *arrivingStream // A Stream has it instead.
}

var _ payload.Tap = (*Arriving)(nil)

// NewArriving returns a payload of which nothing has arrived. Its Input has to be closed.
func NewArriving(info payload.Info, labels label.Set) *Arriving {
	in := &Input{info: info, labels: labels, inOrder: true}
	a := &Arriving{input: in}
	if info.Kind == payload.Stream {
		a.stream = newArrivingStream()
		in.stream = newSharedStream(a.stream.start, labels)
		in.closers = []io.Closer{a.stream}
		return a
	}

	in.shared = newSharedBody()
	in.shared.digest.given = true
	a.body = &arrivingBody{info: info, shared: in.shared}
	in.own(a.body)
	if info.Size > math.MaxInt64 || info.Manifest > info.Size {
		a.Fail(errors.New("the sizes that were announced are impossible"))
	}
	return a
}

// Input returns the payload for senders to read. It is the same at every call, and is not Seekable.
func (a *Arriving) Input() *Input { return a.input }

// KeepCuts makes the generations of a Stream in the plain form end at each Cut, and
// never after a pause. It has to be called before anything else.
func (a *Arriving) KeepCuts() {
	if a.stream != nil {
		a.input.stream.keepCuts = true
	}
}

// ExpectSoon says that the rest of a File or Tree will not take long, so that a
// sample should wait for it. Any goroutine may call it.
func (a *Arriving) ExpectSoon() {
	if a.body != nil {
		a.body.shared.expectedSoon.Store(true)
	}
}

// Finish gives the payload's size and digest, which are taken on trust. Only the first
// call counts. Any goroutine may call it at any time, and it does not block.
func (a *Arriving) Finish(end payload.End) {
	switch {
	case a.stream != nil:
		a.stream.finish(end)
	case end.Size != a.body.info.Size:
		a.Fail(fmt.Errorf("the payload ends after %d bytes, but %d were announced", end.Size, a.body.info.Size))
	default:
		a.body.shared.digest.result.CompareAndSwap(nil, &end.Digest)
		a.body.shared.wakeWorkers()
	}
}

// Fail makes err the Err of every source, present or future, unless there is an
// earlier error. Any goroutine may call it at any time, and it does not block.
func (a *Arriving) Fail(err error) {
	if a.body != nil {
		a.body.shared.fail(err)
		return
	}
	a.input.stream.window.fail(err)
	a.input.stream.window.close()
	a.stream.stop()
}

// Share implements payload.Tap.
func (a *Arriving) Share(c payload.Copy) {
	if a.body == nil {
		_ = c.Close() // It was not used.
		return
	}
	a.body.replace(c)
}

// Reached implements payload.Tap.
func (a *Arriving) Reached(n int64) {
	if a.body != nil {
		a.body.reach(n)
	}
}

// Pass implements payload.Tap. Once stop has made it drop a byte, it drops all later
// ones too. The stream then never ends, so the caller should Fail it.
func (a *Arriving) Pass(b []byte, stop <-chan struct{}) {
	if a.stream != nil {
		a.stream.pass(b, stop)
	}
}

// Cut implements payload.Tap. It has an effect only after KeepCuts.
func (a *Arriving) Cut(stop <-chan struct{}) {
	if a.stream != nil && a.input.stream.keepCuts {
		a.stream.cut(stop)
	}
}
