package sender

import (
	"time"

	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/units"
)

// laneTotals is what the senders of direct receivers add to a transfer's report.
type laneTotals struct {
	sent        report.Sent
	firstDataAt time.Time
	covered     units.Size

	// These are of the lane that has sent most, and stand in for a group that has sent nothing.
	mostPackets uint64
	generations uint32
	omega       int
	saved       report.Saved
}

func (t *laneTotals) add(s *Sender) {
	t.sent = sumOf(t.sent, s.transmitter.sent)
	t.firstDataAt = earliestSet(t.firstDataAt, s.transmitter.firstDataAt)
	t.covered = max(t.covered, s.Covered())
	if packets := s.transmitter.packets(); packets > t.mostPackets {
		t.mostPackets = packets
		t.generations = s.schedule.frontier
		t.omega = s.schedule.omega
		t.saved = s.schedule.saved(s.Closing() && s.err == nil)
	}
}

// amend adds the totals to the report of the group's sender.
func (t *laneTotals) amend(r *report.Sender, group *Sender, now time.Time) {
	r.Sent = sumOf(r.Sent, t.sent)
	if t.mostPackets == 0 {
		return
	}
	if group.transmitter.packets() == 0 {
		r.Generations = uint64(t.generations)
		r.Omega = t.omega
		r.Saved = t.saved
	}
	if group.Closing() {
		now = group.closedAt
	}
	r.Seconds = now.Sub(earliestSet(t.firstDataAt, group.transmitter.firstDataAt)).Seconds()
}

func sumOf(a, b report.Sent) report.Sent {
	return report.Sent{
		First:         a.First + b.First,
		Repair:        a.Repair + b.Repair,
		Parity:        a.Parity + b.Parity,
		Control:       a.Control + b.Control,
		Bytes:         a.Bytes + b.Bytes,
		FeedbackBytes: a.FeedbackBytes + b.FeedbackBytes,
	}
}

// earliestSet returns the earlier of two times, of which either may be zero for none.
func earliestSet(a, b time.Time) time.Time {
	if a.IsZero() || b.IsZero() {
		return later(a, b)
	}
	return earlier(a, b)
}
