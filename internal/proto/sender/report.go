package sender

import (
	"time"

	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/proto/proof"
	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/units"
	"github.com/rlncast/rlncast/pkg/wire"
)

// This file holds what a Sender says of its state: to its owner, and to receivers.

// Waiting reports whether the sender is waiting for receivers to join.
func (s *Sender) Waiting() bool { return s.phase == waiting }

// Engaged reports whether a receiver has joined, or data has been sent.
func (s *Sender) Engaged() bool { return s.delivery.anyJoined() || s.phase >= sending }

// Closing reports whether all data has been sent that ever will be.
func (s *Sender) Closing() bool { return s.phase >= closing }

// Done reports whether there is nothing more to send, ever.
func (s *Sender) Done() bool { return s.phase == done }

// Err returns why a transfer that is Done did not succeed, or nil. It is the
// cause given to Stop, or matches failure.ErrNoReceivers or failure.ErrIncomplete.
func (s *Sender) Err() error { return s.err }

// Covered returns how much of the payload the present pass has reached.
func (s *Sender) Covered() units.Size { return s.schedule.progress() }

// Rate returns the pace that the sender aims at.
func (s *Sender) Rate() units.Rate { return s.transmitter.controller.Rate() }

// Report returns the transfer as it stands. The group's delay is left out until Done.
func (s *Sender) Report(now time.Time) report.Sender {
	a := s.announcement(now)
	r := report.Sender{
		Transfer:    payload.NewReport("sender", a.OriginalID(s.cfg.ID), a),
		Seed:        s.cfg.Params.Seed,
		Generations: uint64(s.schedule.frontier),
		Omega:       s.schedule.omega,
		Passes:      s.schedule.passes,
		Promise:     s.cfg.Promise,
		Sent:        s.transmitter.sent,
		Expected:    s.cfg.Receivers,
		Receivers:   make([]report.Peer, 0, s.delivery.receivers()),
	}
	if a.Signature.Present() {
		r.Signer = proof.Fingerprint(a.Signature.Signer[:])
	}
	r.Saved = s.schedule.saved(s.Closing() && s.err == nil)
	if s.Closing() {
		now = s.closedAt
	}
	if began := s.transmitter.firstDataAt; !began.IsZero() {
		r.Seconds = now.Sub(began).Seconds()
	}
	s.delivery.fillReport(&r, s.phase)
	return r
}

// announcement returns the transfer as it stands. It is valid until the next call.
func (s *Sender) announcement(now time.Time) *wire.Announce {
	a := &s.announcer.message
	*a = s.cfg.Offer()
	a.Closing = s.phase == closing
	a.Gathering = s.phase == waiting
	if s.err != nil {
		a.Reason = s.err.Error()
	}

	s.transmitter.fillAnnouncement(a, now)
	s.schedule.fillAnnouncement(a)
	s.delivery.fillAnnouncement(a)
	s.reportTimer.fillAnnouncement(a, s.delivery.receivers(), s.transmitter.idleFor(now), s.phase)
	if s.cfg.Notary != nil {
		s.cfg.Notary.Sign(a)
	}
	return a
}
