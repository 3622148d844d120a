package receiver

import (
	"time"

	"github.com/rlncast/rlncast/internal/model/measure"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/units"
	"github.com/rlncast/rlncast/pkg/wire"
)

// Snapshot is a transfer at one moment. It shares nothing with the Receiver.
type Snapshot struct {
	Report  report.Receiver // without its Comparison
	State   report.State
	Covered units.Size // about how much of the payload has arrived

	meter       *measure.Meter
	socketDrops uint64
}

// Compare returns the whole report. It runs the model, which takes a while.
func (s Snapshot) Compare() report.Receiver {
	if s.meter != nil {
		s.Report.Comparison = s.meter.Compare()
	}
	s.Report.Measured.SocketDrops = s.socketDrops
	return s.Report
}

// snapshot describes the transfer for the user.
func (t *transfer) snapshot(now time.Time) Snapshot {
	counts := t.countsSinceOpening()
	s := Snapshot{
		Report: report.Receiver{
			Transfer:  payload.NewReport("receiver", t.original, &t.announce),
			Receiver:  t.shared.name,
			Sender:    t.sender.addr.Addr().String(),
			Unchanged: t.progress.Unchanged,
			Mended:    t.mended,
			Forged:    t.forged,
			Direct:    t.announce.Route.Direct,
			Packets:   t.packets,
		},
		socketDrops: counts.SocketDrops,
	}
	s.Report.Saved = t.progress.Saved
	s.Report.Encrypted = t.shared.encrypted
	s.Report.Signer = t.signer()
	if t.relaying != nil {
		s.Report.Relayed = t.relaying.standing.Rows
	}
	s.Report.Packets.Damaged = counts.Damaged
	s.Report.Packets.Foreign = counts.Foreign
	if !t.started() {
		return s
	}

	have := t.decoding.have.count
	s.State = t.reportedState()
	s.Covered = t.covered()
	s.meter = t.measure.meter.Clone()
	if !t.firstDataAt.IsZero() {
		s.Report.Seconds = now.Sub(t.firstDataAt).Seconds()
	}
	if t.progress.Phase != payload.Verified {
		expected := t.expected()
		s.Report.Missing = uint64(expected - min(have, expected))
	}
	return s
}

// describe fills in what a report to the sender says of an open transfer.
func (t *transfer) describe(now time.Time, s *wire.Status) {
	s.State = t.state()
	s.Undecided = t.choice != nil
	s.OnlyIfNew = t.choice != nil && t.choice.asksSender

	s.WantsDigest = t.wantsDigest()
	s.Unchanged = t.progress.Unchanged
	s.Limit = t.decoding.ownLimit(t.progress.Limit)
	s.Work = t.packets.Innovative + t.progress.Work
	s.Overrun = t.packets.Overrun
	s.SocketDrops = t.countsSinceOpening().SocketDrops

	s.Have = t.decoding.have.count
	s.Room = t.decoding.room()
	s.Needs, s.Horizon = t.decoding.needs(s.Needs[:0], maxNeeds, t.total)
	t.measure.describe(now, s)
	t.describePacked(s)
	s.Unproven = t.unproven(s.Unproven[:0])
	s.ToPassOn = t.toPassOn(s.ToPassOn[:0])
	if t.relaying != nil {
		s.Work += t.relaying.work(now)
	}
}

// position returns the zero value once the transfer has ended.
func (t *transfer) position() position {
	if t.ended {
		return position{}
	}
	return position{
		state:        t.state(),
		storing:      t.progress.Phase == payload.Receiving,
		firstMissing: t.decoding.firstMissing(),
		limit:        t.decoding.ownLimit(t.progress.Limit),
		wantsRound:   t.caughtUp() && len(t.progress.Wants) > 0,
		wantsProof:   len(t.unproven(nil)) > 0 || len(t.toPassOn(nil)) > 0,
	}
}

// state returns how far an open transfer has come, for its sender.
func (t *transfer) state() wire.State {
	switch {
	case t.progress.Phase == payload.Preparing:
		return wire.Preparing
	case t.complete():
		return wire.Verifying
	case t.progress.Phase == payload.Failed:
		return wire.Preparing // A relay that has yet to admit its failure asks for nothing.
	}
	return wire.Receiving
}

// reportedState returns how far an open transfer has come, for the user.
func (t *transfer) reportedState() report.State {
	switch state := t.state(); {
	case state == wire.Preparing:
		return report.Preparing
	case state == wire.Verifying:
		return report.Verifying
	case t.packets.Received == 0:
		return report.Waiting
	}
	return report.Receiving
}

// expected returns how many generations the payload is known to have.
func (t *transfer) expected() uint32 { return t.shape.expected(&t.announce, t.decoding.reached) }

func (t *transfer) countsSinceOpening() Counts {
	now := t.shared.counts
	return Counts{
		Damaged:     now.Damaged - t.countsAtOpening.Damaged,
		Foreign:     now.Foreign - t.countsAtOpening.Foreign,
		SocketDrops: now.SocketDrops - t.countsAtOpening.SocketDrops,
	}
}
