package sender

import (
	"log/slog"
	"time"

	"github.com/rlncast/rlncast/internal/proto/payload"
)

// role is what differs between the delivery to a transfer's group and that to a direct receiver.
type role interface {
	// mayStart reports whether the wait for receivers is over.
	mayStart(now time.Time, f *feedback) bool
	// staysOpen reports whether a delivery goes on although it has no receiver left.
	staysOpen(now time.Time, f *feedback) bool
	// result is what a delivery closes with when it does not stay open.
	result(f *feedback) error
	// streamForm returns the form of a stream. It is read once, so all routes have the same.
	streamForm(f *feedback) (packed, settled bool)
}

// groupRole is the role of the delivery that starts the transfer, and is the last to end.
type groupRole struct {
	upstream Upstream // It is nil unless this is a relay.
	started  bool
	// othersBusy says that direct receivers are being served, or are about to be.
	othersBusy bool
}

func (r *groupRole) mayStart(now time.Time, f *feedback) bool {
	joined, _ := f.audience.countMachines()
	// Those who report to others do not have to share this sender's time for reports.
	f.reportTimer.expected = max(f.audience.verdict.expected-(joined-f.receivers()), min(f.audience.verdict.expected, 1))
	if r.upstream != nil && r.upstream.Gathering() {
		return false
	}
	r.started = f.audience.joins.over(now, joined, !f.audience.declines.empty())
	if r.started && (f.group.open > 0 || r.othersBusy) {
		f.log.Info("sending", slog.Int("receivers", joined))
	}
	return r.started
}

func (r *groupRole) staysOpen(_ time.Time, f *feedback) bool {
	// A relay serves whoever comes while it receives, unless the payload cannot be read again.
	awaitsLatecomers := r.upstream != nil && r.upstream.Arriving() && f.schedule.info.Kind != payload.Stream
	return r.othersBusy || awaitsLatecomers
}

func (*groupRole) result(f *feedback) error { return f.audience.result() }

func (*groupRole) streamForm(f *feedback) (packed, settled bool) {
	plainOnly, _ := countByForm(f.audience.runs)
	return plainOnly == 0, true
}

// helloWait is how long a direct receiver has to say hello. It is ample for a long path with heavy loss.
const helloWait = 3 * time.Second

// directRole is the role of the delivery to one direct receiver.
type directRole struct {
	group     *feedback
	groupRole *groupRole
	openedAt  time.Time
	declined  bool // The receiver does not take the transfer, or not by unicast.
}

func (r *directRole) mayStart(now time.Time, f *feedback) bool {
	if f.group.open == 0 {
		return !r.staysOpen(now, f) // It has nothing to start for, and may close.
	}
	return r.groupRole.started
}

func (r *directRole) staysOpen(now time.Time, f *feedback) bool {
	return len(f.peers.sessions) == 0 && !r.declined && now.Sub(r.openedAt) < helloWait
}

// The receiver's own row says how it fared, and the group gives the verdict.
func (*directRole) result(*feedback) error { return nil }

func (r *directRole) streamForm(*feedback) (packed, settled bool) {
	packed = r.group.schedule.packed
	return packed, !packed || r.group.packingBegun
}
