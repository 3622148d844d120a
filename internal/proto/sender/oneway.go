package sender

import (
	"time"

	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/wire"
)

// oneWay is the delivery to receivers that cannot answer. It sends each pass in
// order, at a fixed rate and with a fixed overhead.
type oneWay struct {
	schedule *schedule
	reviewAt time.Time
}

func (o *oneWay) review(now time.Time, current phase) (phase, error) {
	o.reviewAt = now.Add(reviewPeriod)
	// The closing announcements have to carry the digest.
	if o.schedule.final && o.schedule.finished() {
		return closing, nil
	}
	return current, nil
}

func (o *oneWay) nextBlock(_ time.Time, block []segment) []segment {
	o.schedule.advance()
	o.schedule.forgetBelow(o.schedule.frontier) // Nobody can ask for a repair.

	block = o.schedule.borrowBlock(block, o.schedule.passEnd())
	if len(block) > 0 {
		o.schedule.commitBlock(block, o.schedule.omega)
	}
	return block
}

func (o *oneWay) wakeBy(latest time.Time, current phase) time.Time {
	if current >= closing {
		return latest
	}
	return earlier(latest, o.reviewAt)
}

func (*oneWay) fillAnnouncement(a *wire.Announce) { a.OneWay = true }

// A one-way sender knows no receivers, and ignores any that speak.

func (*oneWay) handleStatus(time.Time, phase, *wire.Status, origin) {}

func (*oneWay) handleDecline(phase, *wire.Decline, origin) {}

func (*oneWay) sendReplies(time.Time) Batch { return Batch{} }

func (*oneWay) receivers() int { return 0 }

func (*oneWay) fillReport(*report.Sender, phase) {}
