package receiver

import (
	"time"

	"github.com/rlncast/rlncast/internal/text/label"
	"github.com/rlncast/rlncast/pkg/wire"
)

// returnPath is a transfer's way back to its sender: feedback, or oneWay if there is none.
type returnPath interface {
	delayRecorder

	// senderWaits reports whether the sender adapts to this receiver. One that does
	// not sends all that it has planned, at its own pace, and then leaves.
	senderWaits() bool
	// advice follows the error of a transfer whose sender finished too soon.
	advice() string
	contact() contact

	// announced takes in an announcement. It reports whether poll, which had
	// nothing more to send, has to be called again.
	announced(now time.Time, a *wire.Announce, at position) (resumed bool)
	acknowledged(now time.Time, ack *wire.Ack, at position)
	// poll sends a report if one is due. It returns when the next is, if any is to come.
	poll(now time.Time, to origin, about subject) (due time.Time, more bool)

	// sendRoll sends a relay's news, as part of this session.
	sendRoll(roll *wire.Roll, to origin)
	// hurry asks for a report soon.
	hurry(now time.Time)
	// holdUntil keeps back all reports until the given time.
	holdUntil(time.Time)
	// finish fixes the final report. The subject is nil if the transfer was refused.
	finish(now time.Time, err error, about subject)
	// leaveBy gives up repeating the final report at the given time, if not before.
	leaveBy(time.Time)
	// dismiss ends all reports.
	dismiss()
}

// subject is the open transfer that a report is about.
type subject interface {
	// describe fills in what a report says of the transfer's progress.
	describe(now time.Time, s *wire.Status)
}

// position is as much of an open transfer's progress as decides whether there is news to report.
type position struct {
	state        wire.State
	storing      bool // The sink is taking generations.
	firstMissing uint32
	limit        uint32 // as in payload.Progress
	wantsRound   bool   // The sink waits for extents that have not been packed.
	wantsProof   bool
}

// contact is what has passed between a receiver and a sender. On a one-way link it is the zero value.
type contact struct {
	helloAt     time.Time // when the first report was sent
	awaitingAck bool      // The sender has yet to acknowledge this session.
	dismissed   bool      // No more reports are wanted.
	served      bool      // The sender says that this host has had the transfer.
	session     uint64
	rollHeard   uint64 // The sender has the session's rolls up to this one.
}

// greeted reports whether the sender has been sent any report.
func (c contact) greeted() bool { return !c.helloAt.IsZero() }

// unansweredFor returns how long a sender, last heard at the given time, has
// been heard without answering the receiver's hello.
func (c contact) unansweredFor(heardAt time.Time) time.Duration {
	if !c.awaitingAck || !c.greeted() {
		return 0
	}
	return heardAt.Sub(c.helloAt)
}

// newReturnPath returns the way back to the sender of an offer.
func newReturnPath(o offer, out *outbox, w *warnings, labels label.Set) returnPath {
	if o.announce.OneWay {
		return oneWay{labels: labels}
	}
	return newFeedback(o, out, w)
}

// oneWay is the return path of a one-way link. It never sends anything.
type oneWay struct {
	labels label.Set
}

func (w oneWay) advice() string {
	return w.labels.Sprintf("; send again, with a higher {Loss}, {Parity} or {Omega}, or more {Passes}")
}

func (oneWay) poll(now time.Time, _ origin, _ subject) (time.Time, bool) { return now, false }

func (oneWay) senderWaits() bool                                  { return false }
func (oneWay) contact() contact                                   { return contact{} }
func (oneWay) announced(time.Time, *wire.Announce, position) bool { return false }
func (oneWay) acknowledged(time.Time, *wire.Ack, position)        {}
func (oneWay) recordDelay(uint32, uint16)                         {}
func (oneWay) sendRoll(*wire.Roll, origin)                        {}
func (oneWay) hurry(time.Time)                                    {}
func (oneWay) holdUntil(time.Time)                                {}
func (oneWay) finish(time.Time, error, subject)                   {}
func (oneWay) leaveBy(time.Time)                                  {}
func (oneWay) dismiss()                                           {}
