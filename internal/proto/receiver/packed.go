package receiver

import (
	"time"

	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/pkg/units"
	"github.com/rlncast/rlncast/pkg/wire"
)

// This file holds what a transfer does for the packed form. There only the sink
// knows which bytes have arrived, and a file or a tree needs no particular generations.

// inRounds reports whether the transfer is a file or a tree in the packed form.
func (t *transfer) inRounds() bool { return t.announce.Packed && !t.bounds.live }

// covered returns about how many of the payload's bytes have arrived.
func (t *transfer) covered() units.Size {
	if t.announce.Packed {
		return t.progress.Stored
	}
	return t.shape.covered(&t.announce, t.decoding.have.count)
}

// sinkMayFinish reports whether the sink may turn out to need nothing more, since it is still at work.
func (t *transfer) sinkMayFinish() bool {
	return t.inRounds() && t.announce.Final && t.progress.Phase == payload.Receiving && len(t.progress.Wants) == 0
}

// wantsDigest reports whether the sink cannot go on without the digest. One that has every
// byte from an earlier run asks for no round, and nothing else would make the sender read the payload.
func (t *transfer) wantsDigest() bool {
	hasAll := t.inRounds() && t.progress.Phase == payload.Receiving && t.covered() == units.Size(t.announce.Size)
	return t.progress.WantsEnd || hasAll && !t.announce.Final
}

// passOverEarlierRounds spares a selective sink the generations that were sent before
// it could take them. They were packed for others, and it asks for what it lacks instead.
func (t *transfer) passOverEarlierRounds() {
	if t.progress.Selective && t.back.senderWaits() {
		t.passOverSentGenerations()
	}
}

// passOverSentGenerations counts all that has been packed so far as received.
func (t *transfer) passOverSentGenerations() {
	earlier := []payload.Range{{To: min(t.announce.Frontier, t.total)}}
	t.measure.held = earlier
	t.decoding.resume(earlier, t.total)
}

// caughtUp reports whether the sender waits to hear what to pack next, and the sink has been given all that it has packed.
func (t *transfer) caughtUp() bool {
	return t.announce.RoundOver && t.decoding.firstMissing() >= t.announce.Frontier && t.decoding.parked == 0
}

// describePacked fills in what a report says only in the packed form.
func (t *transfer) describePacked(s *wire.Status) {
	s.Packed = t.announce.Packed
	s.WantsIndex = t.progress.WantsIndex
	s.Stored = uint64(t.progress.Stored)

	s.Wants = s.Wants[:0]
	if t.sink == nil || !t.caughtUp() {
		return
	}
	// The sink may have been given generations since it was polled.
	for _, want := range t.sink.Progress().Wants {
		s.Wants = append(s.Wants, wire.Extent{Offset: uint64(want.Offset), Length: uint64(want.Length)})
	}
}

// fallBack follows a sender that has changed to the plain form, for the sake of
// other receivers. What the sink has stored so far, it resumes from.
func (t *transfer) fallBack(now time.Time, a *wire.Announce) {
	t.measure.finish() // A record keeps what was seen of the packed form.
	t.announce = *a
	t.shape = shapeOf(a)
	t.prepareForShape()
	t.setProgress(payload.Progress{})
	if a.Sent > 0 {
		t.measure.joinLate(a)
	}
	if t.sink != nil {
		_ = t.sink.Close() // What it cannot keep is fetched again.
		t.beginSink()
	}
	t.back.hurry(now)
}

// fallsBack reports whether an announcement is the first of the plain form, and the transfer has to follow it.
func (t *transfer) fallsBack(a *wire.Announce) bool {
	open := !t.ended && t.progress.Phase < payload.Verified
	return t.announce.Packed && !a.Packed && open && shapeOf(a).check(a) == nil
}
