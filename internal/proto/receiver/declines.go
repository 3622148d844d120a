package receiver

import (
	"fmt"
	"log/slog"
	"time"

	"github.com/rlncast/rlncast/internal/text/glob"
	"github.com/rlncast/rlncast/internal/text/label"
	"github.com/rlncast/rlncast/internal/text/term"
	"github.com/rlncast/rlncast/pkg/wire"
)

const (
	// firstDeclineGap is the wait before a Decline is repeated. It doubles each
	// time, so a few get through a lossy link and a long transfer costs hardly more.
	firstDeclineGap = 20 * time.Millisecond
	// maxDeclined bounds the memory that strangers' offers can fill.
	maxDeclined = 1024
)

// The reasons for declining are words that follow the receiver's name.

func reasonOtherName(labels label.Set, expect glob.Pattern) string {
	return labels.Sprintf("expects something else: {Expect} %q", expect)
}

func reasonServed(labels label.Set) string {
	return labels.Sprintf("expects something else, having had this transfer already: give it {Expect} to take it again")
}

func reasonSeveral(labels label.Set) string {
	return labels.Sprintf("hears several offers, and does not guess: give it {Expect}")
}

// reasonNotAccepted cleans the error of Config.Accept, which may quote the sender's text.
func reasonNotAccepted(err error) string { return "does not want it: " + term.Clean(err.Error()) }

// declines remembers the transfers that the receiver does not take, and tells their senders why.
type declines struct {
	outbox *outbox
	log    *slog.Logger

	byID   map[wire.TransferID]*declined
	latest *declined
}

// declined is one transfer that the receiver does not take.
type declined struct {
	id          wire.TransferID
	original    wire.TransferID
	untrusted   bool // It was declined for its signature, which a later announcement may have.
	description string
	reason      string
	heardAt     time.Time

	sealer   *wire.Sealer // nil until the first answer
	answerAt time.Time    // Announcements before this time get no answer.
	gap      time.Duration
}

func newDeclines(out *outbox, log *slog.Logger) declines {
	return declines{outbox: out, log: log, byID: map[wire.TransferID]*declined{}}
}

func (ds *declines) has(id wire.TransferID) bool { return ds.byID[id] != nil }

// hasOriginal reports whether a transfer has been declined, by any route.
func (ds *declines) hasOriginal(original wire.TransferID) bool {
	for _, d := range ds.byID {
		if d.original == original {
			return true
		}
	}
	return false
}

// add records that an offer is declined.
func (ds *declines) add(now time.Time, o offer, reason string) {
	if len(ds.byID) == maxDeclined {
		ds.forgetLongestSilent()
	}

	ds.latest = &declined{
		id:          o.id,
		original:    o.original(),
		description: o.String(),
		reason:      reason,
		heardAt:     now,
		gap:         firstDeclineGap,
	}
	ds.byID[o.id] = ds.latest

	ds.log.Info("ignoring a transfer: this receiver "+reason,
		slog.String("name", term.Clean(o.announce.Name)),
		slog.String("sender", o.from.Addr().String()))
}

func (ds *declines) forgetLongestSilent() {
	var oldest *declined
	for _, d := range ds.byID {
		if oldest == nil || d.heardAt.Before(oldest.heardAt) {
			oldest = d
		}
	}
	delete(ds.byID, oldest.id)
}

// answer tells the sender of a declined offer the reason, if that is due.
func (ds *declines) answer(now time.Time, o offer) {
	d := ds.byID[o.id]
	d.heardAt = now
	senderListens := !o.announce.OneWay && !o.announce.Closing
	if !senderListens || now.Before(d.answerAt) {
		return
	}

	out := ds.outbox
	if d.sealer == nil {
		_, d.sealer = out.newSession(d.id)
	}
	out.send(d.sealer, &wire.Decline{Host: out.host, Name: out.name, Reason: d.reason}, o.from)

	// The jitter keeps the receivers of a room from answering at once.
	jitter := time.Duration(out.random.Int64N(int64(d.gap)))
	d.answerAt = now.Add(d.gap + jitter)
	d.gap *= 2
}

// describeLatest names the latest offer that was declined and the reason, or returns "".
func (ds *declines) describeLatest() string {
	if ds.latest == nil {
		return ""
	}
	return fmt.Sprintf("%s was on offer, but this receiver %s", ds.latest.description, ds.latest.reason)
}
