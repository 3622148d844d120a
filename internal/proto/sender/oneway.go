package sender

import (
	"time"

	"github.com/rlncast/rlncast/internal/model/parity"
	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/wire"
)

// oneWay is the delivery to receivers that cannot answer. It sends each pass in
// order, at a fixed rate and with a fixed overhead.
type oneWay struct {
	schedule *schedule
	outer    outerCode
	layout   parity.Layout
	repeats  bool
	bareFrom int // The rows from this one on get no omega.
	reviewAt time.Time

	// Data and parity are numbered apart, so that a receiver that skips parity does not take it for lost.
	dataPackets   uint64
	parityPackets uint64
	// pass is the one that the latest block of data belonged to, counted from 0.
	pass int
}

func newOneWay(cfg Config, s *schedule) *oneWay {
	return &oneWay{
		schedule: s,
		outer:    newOuterCode(cfg),
		layout:   cfg.Parity,
		repeats:  cfg.Repeats,
		bareFrom: cfg.Parity.Rows - cfg.BareRows,
	}
}

func (o *oneWay) review(now time.Time, current phase) (phase, error) {
	o.reviewAt = now.Add(reviewPeriod)
	// The closing announcements have to carry the digest.
	if o.schedule.final && o.schedule.finished() && !o.outer.due() {
		return closing, nil
	}
	return current, nil
}

func (o *oneWay) nextBlock(now time.Time, block []segment) []segment {
	s := o.schedule
	passes := s.passes
	s.advance()
	s.forgetBelow(s.frontier) // Nobody can ask for a repair.
	if s.passes > passes {
		o.outer.endPass()
	}

	block = o.outer.nextBlock(now, block, s.interleave)
	if o.outer.due() {
		o.numberParity(block)
		return block
	}

	block = s.borrowBlock(block, min(s.passEnd(), o.outer.blockEnd(s.cursor)))
	if len(block) > 0 {
		s.commitBlock(block, s.omega)
		o.numberData(block)
		o.outer.add(block)
	}
	return block
}

func (o *oneWay) numberData(block []segment) {
	o.pass = o.schedule.passes
	for i := range block {
		seg := &block[i]
		if o.repeats {
			seg.index = 0
		}
		seg.base = o.parityPackets
		o.dataPackets += uint64(seg.count)
	}
}

// numberParity gives each parity generation that is not bare the same overhead as the data.
func (o *oneWay) numberParity(block []segment) {
	for i := range block {
		seg := &block[i]
		seg.count = seg.k
		if seg.row.Number < o.bareFrom {
			seg.count += o.schedule.omega
		}
		if !o.repeats {
			seg.index = uint32(o.pass * seg.count)
		}
		seg.base = o.dataPackets
		o.parityPackets += uint64(seg.count)
	}
}

func (o *oneWay) wakeBy(latest time.Time, current phase) time.Time {
	if current >= closing {
		return latest
	}
	return earlier(latest, o.reviewAt)
}

func (o *oneWay) fillAnnouncement(a *wire.Announce) {
	a.OneWay = true
	a.Parity = wire.ParityLayout{Stripes: o.layout.Stripes, Size: uint8(o.layout.Size), Rows: uint8(o.layout.Rows)}
	a.Floor = min(a.Floor, o.outer.floor())
}

// A one-way sender knows no receivers, and ignores any that speak.

func (*oneWay) handleStatus(time.Time, phase, *wire.Status, origin) bool { return false }

func (*oneWay) handleRoll(time.Time, *wire.Roll, int) {}

func (*oneWay) anyJoined() bool { return false }

func (*oneWay) handleDecline(phase, *wire.Decline, origin) {}

func (*oneWay) sendReplies(time.Time) Batch { return Batch{} }

func (*oneWay) receivers() int { return 0 }

func (*oneWay) fillReport(*report.Sender, phase) {}
