package sender

import (
	"net/netip"
	"time"

	"github.com/rlncast/rlncast/internal/proto/congestion"
	"github.com/rlncast/rlncast/internal/sys/failure"
	"github.com/rlncast/rlncast/pkg/units"
	"github.com/rlncast/rlncast/pkg/wire"
)

// Batch is datagrams for the group, back to back, each of Size bytes. It is
// valid until the next Poll.
type Batch struct {
	Bytes []byte
	Size  int
}

func (b Batch) empty() bool { return b.Size == 0 }

func (b Batch) datagrams() int { return len(b.Bytes) / b.Size }

// Sender sends one payload.
type Sender struct {
	cfg Config

	phase    phase
	finalAt  time.Time // The digest has been known since then.
	closedAt time.Time
	err      error

	delivery    delivery
	schedule    *schedule
	packetizer  *packetizer
	announcer   announcer
	transmitter *transmitter
	reportTimer *reportTimer
	signing     *signing

	block []segment // The packetizer is working through it. It is empty between blocks.
}

// New returns a Sender that starts to announce at once.
func New(cfg Config, now time.Time) (*Sender, error) {
	if cfg.Started.IsZero() {
		cfg.Started = now
	}
	packetizer, err := newPacketizer(cfg.Params, cfg.Interleave, cfg.Sealer, cfg.Helpers)
	if err != nil {
		return nil, err
	}
	form := newForm(cfg)
	packetSize := units.Size(packetizer.datagramSize) + cfg.Headers
	controller := congestion.New(cfg.Rate, packetSize, form.content().waitsForSlowest())

	s := &Sender{
		cfg:         cfg,
		packetizer:  packetizer,
		transmitter: newTransmitter(cfg, controller, packetSize, now),
	}
	s.reportTimer = &reportTimer{controller: controller, expected: cfg.Receivers}

	if cfg.OneWay {
		s.phase = opening
		s.announcer.volley = oneWayVolley(cfg.Volley)
		s.schedule = newSchedule(cfg, form, cfg.Passes)
		s.delivery = newOneWay(cfg, s.schedule)
		if form.packed {
			form.packer.SetRate(cfg.Rate)
			s.schedule.startWholeRound()
		}
	} else {
		s.phase = waiting
		controller.StartCarefully(units.Size(cfg.Info.Size))
		s.announcer.volley = feedbackVolley()
		s.schedule = newSchedule(cfg, form, 1)
		s.delivery = newFeedback(cfg, s.schedule, s.transmitter, s.reportTimer, now)
	}
	s.signing = newSigning(cfg, s.schedule)
	return s, nil
}

// Poll returns what to send now, if anything, and when to call again. Call it
// also after Handle, and when the source wakes its owner.
func (s *Sender) Poll(now time.Time) (Batch, time.Time) {
	if s.phase < closing {
		s.review(now)
	}
	if s.phase == done {
		return Batch{}, now
	}
	if readyAt := s.transmitter.readyAt(); now.Before(readyAt) {
		return Batch{}, readyAt
	}

	if s.phase == sending && s.packetizer.empty() {
		s.refill(now)
	}
	batch := s.nextBatch(now)
	if batch.empty() {
		wake := s.delivery.wakeBy(s.announcer.dueAt(), s.phase)
		if s.phase == sending {
			wake = s.signing.wakeBy(wake, s.transmitter)
		}
		return batch, later(wake, now)
	}
	// The parts say "at once" with the zero time, which to a socket means "never".
	return batch, later(s.transmitter.readyAt(), now)
}

// review looks at the source, and lets the delivery move the transfer on.
func (s *Sender) review(now time.Time) {
	if s.schedule.learnEnd() {
		s.finalAt = now
		s.announcer.hurry()
	}
	if err := s.schedule.source.Err(); err != nil {
		s.close(now, failure.Mark(err, failure.ErrIncomplete))
		return
	}

	if s.phase == sending {
		s.signing.work()
	}
	next, err := s.delivery.review(now, s.phase)
	if next == closing && s.cfg.OneWay && s.signing.unsent() {
		return // Nobody can ask for what is left unsent.
	}
	if next == closing {
		s.close(now, err)
		return
	}
	s.phase = next
}

// refill makes more data packets, if there are any to send.
func (s *Sender) refill(now time.Time) {
	if len(s.block) == 0 {
		s.block = s.delivery.nextBlock(now, s.block)
		s.signing.noteBlock(s.block, s.transmitter.packets())
	}
	if len(s.block) == 0 {
		s.announcer.hurryFor(s.schedule.milestone())
		if !s.transmitter.idle() {
			// Receivers should hear at once that the sender is waiting for them.
			s.transmitter.startIdling(now)
			s.announcer.hurry()
		}
		return
	}

	if s.transmitter.packets() == 0 && !s.cfg.OneWay {
		s.announcer.hurry() // Receivers report rarely until they hear that the wait is over.
	}
	s.transmitter.stopIdling(now)
	if last := s.packetizer.fill(s.block); last {
		s.schedule.markSent(s.block, s.packetizer.sequence)
		s.signing.finishBlock()
		s.block = s.schedule.release(s.block)
	}
}

// nextBatch sends the most urgent thing that is due: receipts, an announcement, a proof or data.
func (s *Sender) nextBatch(now time.Time) Batch {
	if batch := s.delivery.sendReplies(now); !batch.empty() {
		return batch
	}
	if s.announcer.due(now, s.transmitter.packets()) {
		return s.announce(now)
	}
	if s.phase == sending {
		if batch := s.signing.send(now, s.transmitter); !batch.empty() {
			return batch
		}
	}
	if s.phase != sending || s.packetizer.empty() || s.transmitter.holdsBack() {
		return Batch{}
	}

	batch, purpose := s.packetizer.take(s.transmitter.shaper.Batch(s.transmitter.packets()))
	s.transmitter.sendData(now, batch, purpose)
	return batch
}

// announce sends an announcement. The last of a volley ends its phase.
func (s *Sender) announce(now time.Time) Batch {
	announcement := s.announcement(now)
	batch, notBefore := s.transmitter.sendControl(now, announcement)
	s.announcer.record(s.transmitter.packets(), notBefore)
	s.announcer.milestone = s.schedule.milestone()

	switch {
	case s.phase == opening:
		if s.announcer.continueVolley(now) {
			s.phase = sending
		}
	case s.phase == closing:
		if s.announcer.continueVolley(now) {
			s.phase = done
		}
	case announcement.Idle:
		s.announcer.repeatWhileIdle(now, s.transmitter.idleFor(now), announcement.Spread, s.phase)
	default:
		s.announcer.repeatWhileBusy(now)
	}
	return batch
}

// Handle takes in a report of this transfer that came as a datagram of the given size.
func (s *Sender) Handle(now time.Time, status *wire.Status, from netip.Addr, size int) {
	if s.phase >= closing {
		return
	}
	taken := s.delivery.handleStatus(now, s.phase, status, origin{address: from, size: size})
	if taken && s.phase == sending {
		s.signing.request(status)
	}
}

// HandleRoll takes in a relay's news that came as a datagram of the given size.
func (s *Sender) HandleRoll(now time.Time, roll *wire.Roll, size int) {
	if s.phase < closing {
		s.delivery.handleRoll(now, roll, size)
	}
}

// HandleDecline takes in a refusal of this transfer that came as a datagram of the given size.
func (s *Sender) HandleDecline(d *wire.Decline, from netip.Addr, size int) {
	if s.phase < closing {
		s.delivery.handleDecline(s.phase, d, origin{address: from, size: size})
	}
}

// Hurry has the digest worked out ahead of the data.
func (s *Sender) Hurry() { s.schedule.source.Hurry() }

// Stop ends the transfer early. Poll until Done, so that receivers hear of it.
// The cause becomes Err, unless the transfer repeats until it is stopped and has
// finished a pass.
func (s *Sender) Stop(now time.Time, cause error) {
	if s.phase >= closing {
		return
	}
	if s.schedule.mayStop() {
		cause = nil
	}
	s.close(now, cause)
}

// Abandon frees what a Sender holds that will not be polled again.
func (s *Sender) Abandon() {
	s.packetizer.abandon()
	s.signing.close()
}

// close ends the data, and starts the closing volley.
func (s *Sender) close(now time.Time, err error) {
	s.phase = closing
	s.closedAt = now
	s.err = err

	s.packetizer.abandon()
	s.block = s.schedule.release(s.block)
	s.schedule.releasePostponed()
	s.announcer.startVolley()
	if s.schedule.finished() && !s.transmitter.firstDataAt.IsZero() {
		// A stream's digest is known only at its end, and one outage must not take every announcement of it.
		outage := min(time.Duration(s.cfg.Promise.CleanOutage*float64(time.Second)), now.Sub(s.transmitter.firstDataAt))
		s.announcer.volley.stretchBeyond(outage - now.Sub(s.finalAt))
	}
}
