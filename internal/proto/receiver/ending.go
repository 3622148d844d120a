package receiver

import (
	"fmt"
	"time"

	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/sys/failure"
	"github.com/rlncast/rlncast/internal/text/term"
	"github.com/rlncast/rlncast/pkg/units"
	"github.com/rlncast/rlncast/pkg/wire"
)

// Outcome is a transfer that has ended.
type Outcome struct {
	Snapshot
	ID    wire.TransferID // This is the original id.
	Batch wire.Batch
	Sink  payload.Sink // nil if the transfer never reached its destination
	// Recorder is nil unless Config.Record has made one.
	Recorder payload.Recorder
	Err      error
}

// ending says that a transfer has to end, and how.
type ending struct {
	err      error // nil if the copy is verified
	timedOut bool  // The sender has gone silent.
}

// advance does what is due in a transfer that has a sink. It returns either when
// to call again, or how the transfer ends.
func (t *transfer) advance(now time.Time) (wake time.Time, end *ending) {
	t.pollSink(now)
	t.decoding.shrink()
	if t.decoding.noScratch != nil {
		t.warnOfNoScratch()
	}
	t.measure.closeDue(now)

	settleAt := t.settleBlock(now)
	relayAt := t.pollRelay(now)
	wake, end = t.awaitEnd(now)
	return earlier(wake, earlier(settleAt, relayAt)), end
}

// awaitEnd returns either when to look again, or how the transfer ends.
func (t *transfer) awaitEnd(now time.Time) (wake time.Time, end *ending) {
	switch {
	case t.progress.Phase == payload.Failed && t.outlivesFailure(now):
		return now.Add(relayPoll), nil
	case t.progress.Phase == payload.Failed:
		return now, &ending{err: t.progress.Err}
	case t.decoding.err != nil:
		return now, &ending{err: t.decoding.err}
	case t.progress.Phase == payload.Verified && t.awaitsRelay(now):
		return now.Add(relayPoll), nil
	case t.progress.Phase == payload.Verified:
		return t.awaitMeasurement(now)
	case t.upToSink():
		return now.Add(maxSleep), nil
	case t.awaitsMender(now):
		return now.Add(mendPoll), nil
	case t.hopeless():
		return t.awaitLatePackets(now)
	}
	return t.awaitSender(now)
}

// upToSink reports whether only the sink can say how the transfer ends, however long it takes.
func (t *transfer) upToSink() bool {
	// The sink may turn out to hold the payload, after a sender that does not wait has left.
	mayHoldIt := t.progress.Phase == payload.Preparing && t.announce.Final
	return t.complete() || t.sinkMayFinish() || mayHoldIt && !t.back.senderWaits()
}

// awaitsMender reports whether the transfer would fail, were it not for what its mender is still doing.
func (t *transfer) awaitsMender(now time.Time) bool {
	timedOut := now.Sub(t.sender.heardAt) >= t.shared.timeout
	return (timedOut || t.hopeless()) && t.decoding.mending()
}

// hopeless reports whether something that is missing will never be sent.
func (t *transfer) hopeless() bool {
	return t.announce.Closing || t.back.contact().dismissed || t.decoding.firstMissing() < t.announce.Floor
}

// awaitMeasurement ends a verified transfer once it has been measured in full.
func (t *transfer) awaitMeasurement(now time.Time) (time.Time, *ending) {
	reached := t.decoding.reached
	if settledAt := t.measure.settledAt(t.sender.heardAt, reached); now.Before(settledAt) {
		return settledAt, nil
	}

	t.measure.senderSilent(now, t.sender.heardAt, reached)
	return now, &ending{}
}

// awaitLatePackets ends a hopeless transfer once no packet can still be on its way.
func (t *transfer) awaitLatePackets(now time.Time) (time.Time, *ending) {
	if t.hopelessSince.IsZero() {
		t.hopelessSince = now
	}
	if giveUpAt := t.hopelessSince.Add(lateness); now.Before(giveUpAt) {
		return giveUpAt, nil
	}
	return now, &ending{err: t.incomplete(t.whyHopeless())}
}

// awaitSender ends a transfer whose sender has been silent for too long.
func (t *transfer) awaitSender(now time.Time) (time.Time, *ending) {
	if timeoutAt := t.sender.heardAt.Add(t.shared.timeout); now.Before(timeoutAt) {
		t.hopelessSince = time.Time{}
		return timeoutAt, nil
	}

	t.measure.senderSilent(now, t.sender.heardAt, t.total)
	err := fmt.Errorf("nothing heard from the sender for %v%s", t.shared.timeout, t.missing())
	return now, &ending{err: t.incomplete(err), timedOut: true}
}

func (t *transfer) whyHopeless() error {
	switch {
	case t.announce.Reason != "":
		return fmt.Errorf("the sender stopped (%s)%s", term.Clean(t.announce.Reason), t.missing())
	case t.back.contact().dismissed:
		return fmt.Errorf("the sender gave up on this receiver%s", t.missing())
	case !t.announce.Closing:
		return fmt.Errorf("the stream has moved on, and cannot be read again%s", t.missing())
	}
	return fmt.Errorf("the sender finished%s%s", t.missing(), t.back.advice())
}

// incomplete marks the error of a transfer that lacks data, and adds that its
// sender never heard this receiver, if so.
func (t *transfer) incomplete(err error) error {
	if t.back.contact().unansweredFor(t.sender.heardAt) >= blameUnheardAfter {
		err = fmt.Errorf("%w; %w", err, t.sender.unreachable())
	}
	return failure.Mark(err, failure.ErrIncomplete)
}

// stopError returns the error of an open transfer that is stopped from outside.
// It is nil if the copy is verified already.
func (t *transfer) stopError(cause error) error {
	switch t.progress.Phase {
	case payload.Verified:
		return nil
	case payload.Failed:
		return t.progress.Err
	}
	return fmt.Errorf("%w%s", cause, t.missing())
}

// missing names what has not arrived, as a clause to follow a cause.
func (t *transfer) missing() string {
	have := &t.decoding.have
	expected := t.expected()
	lacking := expected - min(have.count, expected)
	switch {
	case lacking > 0 && t.forged > 0:
		return fmt.Sprintf(": %d of %d generations missing (%s), and %d dropped as forged",
			lacking, expected, have.describeGaps(expected), t.forged)
	case lacking > 0:
		return fmt.Sprintf(": %d of %d generations missing (%s)", lacking, expected, have.describeGaps(expected))
	case t.decoding.unprovenParked() > 0:
		return fmt.Sprintf(": the signatures of %d generations are missing", t.decoding.unprovenParked())
	case t.inRounds() && t.covered() < units.Size(t.announce.Size):
		return fmt.Sprintf(": %v missing", units.Size(t.announce.Size)-t.covered())
	case !t.announce.Final:
		return ": the end of the payload is missing"
	}
	return ""
}

// end closes the transfer, leaving only what is needed to tell the sender.
func (t *transfer) end(now time.Time, err error) Outcome {
	var about subject
	if t.started() {
		t.decoding.handOverAll() // A later run can add to it.
		t.measure.finish()
		about = t
	}

	outcome := Outcome{Snapshot: t.snapshot(now), ID: t.original, Batch: t.announce.Batch, Sink: t.sink, Recorder: t.recorder, Err: err}
	if t.relaying != nil {
		outcome.Report.Relayed = t.relaying.finalRows()
	}
	payload.EndReport(&outcome.Report.Transfer, err)
	t.back.finish(now, err, about)
	t.release()
	return outcome
}

// started reports whether the transfer has passed admission, and has not been released.
func (t *transfer) started() bool { return t.decoding != nil }

// release gives up all that only an open transfer has.
func (t *transfer) release() {
	if t.started() {
		t.shared.budget.release(demandOf(&t.announce))
	}

	t.ended = true
	t.relaying = nil
	t.sink = nil
	t.decoding = nil
	t.measure = nil
	t.recorder = nil
	t.choice = nil
}
