package sender

import (
	"log/slog"
	"time"

	"github.com/rlncast/rlncast/internal/text/label"
)

const (
	// Without an expected number of receivers, the wait ends when none has joined
	// for joinGap. So that a trickle of joins cannot hold up the first, it also
	// ends maxJoinTime after that one.
	joinGap     = 200 * time.Millisecond
	maxJoinTime = 2 * time.Second
	// hintAfter is long enough for any running receiver to have answered.
	hintAfter = 3 * time.Second
)

// joinWait decides when enough receivers have joined for the data to start.
type joinWait struct {
	expected int
	maxWait  time.Duration
	port     uint16
	log      *slog.Logger
	labels   label.Set

	since       time.Time
	firstJoinAt time.Time
	lastJoinAt  time.Time
	crowdedAt   time.Time // A direct receiver first found no place then.
	hinted      bool
}

func newJoinWait(cfg Config, now time.Time) joinWait {
	return joinWait{
		expected: cfg.Receivers,
		maxWait:  cfg.Wait,
		port:     cfg.Port,
		log:      cfg.Log,
		labels:   cfg.Labels,
		since:    now,
	}
}

func (w *joinWait) noteJoin(now time.Time) { w.lastJoinAt = now }

// noteCrowd says that a receiver cannot join until others have been served.
func (w *joinWait) noteCrowd(now time.Time) {
	if w.crowdedAt.IsZero() {
		w.crowdedAt = now
	}
}

// over reports whether the wait is over, given how many machines have joined
// and whether any has declined.
func (w *joinWait) over(now time.Time, joined int, anyDeclined bool) bool {
	if joined > 0 && w.firstJoinAt.IsZero() {
		w.firstJoinAt = now
	}
	waited := now.Sub(w.since)
	unanswered := joined == 0 && !anyDeclined

	switch {
	case w.expected > 0 && joined >= w.expected:
		return true

	case !w.crowdedAt.IsZero() && now.Sub(w.crowdedAt) >= maxJoinTime:
		return true // Waiting longer would make no place.

	case w.expected == 0 && joined > 0:
		return now.Sub(w.lastJoinAt) >= joinGap || now.Sub(w.firstJoinAt) >= maxJoinTime

	case waited >= max(w.maxWait, joinGap):
		if joined > 0 {
			w.log.Warn("the wait is over: starting without every receiver",
				slog.Int("joined", joined), slog.Int("expected", w.expected))
		}
		return true

	case unanswered && waited >= hintAfter && !w.hinted:
		w.hinted = true
		hint := w.labels.Sprintf("no receiver has answered yet: check that {Receive} is running " +
			"with the same {Group} and {Key}, and check {Interface}, {TTL} and firewalls")
		w.log.Warn(hint, slog.Int("report_port", int(w.port)), slog.Duration("wait", w.maxWait))
	}
	return false
}
