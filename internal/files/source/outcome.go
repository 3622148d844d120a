package source

import (
	"sync/atomic"

	"github.com/rlncast/rlncast/internal/proto/payload"
)

// outcome is the End and Err of a payload.Source.
type outcome struct {
	wake func()
	end  atomic.Pointer[payload.End]
	err  atomic.Pointer[error]
}

// End implements payload.Source.
func (o *outcome) End() (payload.End, bool) {
	if end := o.end.Load(); end != nil {
		return *end, true
	}
	return payload.End{}, false
}

// Err implements payload.Source.
func (o *outcome) Err() error {
	if err := o.err.Load(); err != nil {
		return *err
	}
	return nil
}

// finish records the End, and wakes the owner.
func (o *outcome) finish(end payload.End) {
	o.end.Store(&end)
	o.wake()
}

// fail records err unless there is an earlier error, and wakes the owner.
func (o *outcome) fail(err error) {
	o.setErr(err)
	o.wake()
}

// setErr is fail without waking the owner.
func (o *outcome) setErr(err error) { o.err.CompareAndSwap(nil, &err) }

// pad extends b, within its capacity, with zeros to a whole number of packets.
func pad(b []byte, layout payload.Layout) []byte {
	packets := (len(b) + layout.PacketSize - 1) / layout.PacketSize
	padded := b[:packets*layout.PacketSize]
	clear(padded[len(b):])
	return padded
}
