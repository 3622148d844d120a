package receiver

import (
	"log/slog"
	"net/netip"
	"time"

	"github.com/rlncast/rlncast/pkg/wire"
)

// This file holds how an open transfer follows its sender's announcements.

// announced takes in an announcement of this transfer. It reports whether a
// transfer that had fallen silent after its end has a report to send again.
func (t *transfer) announced(now time.Time, a *wire.Announce, from netip.AddrPort) (resumed bool) {
	if t.plainOnly {
		a = new(a.PlainView())
	}
	if !t.agrees(a) {
		t.shared.counts.Foreign++
		return false
	}
	if outdated(a, &t.announce, t.verifier) || t.doubtsFallBack(now, a) {
		return false
	}
	t.followSender(now, from)
	if t.fallsBack(a) {
		t.fallBack(now, a)
	}
	if a.Packed != t.announce.Packed {
		// The transfer is over, and only its final report may still be wanted.
		return t.back.announced(now, a, position{})
	}

	previous := t.announce
	t.announce = *a
	if previous.Final {
		// The payload's end is fixed by the first announcement that gives it.
		t.announce.Size = previous.Size
		t.announce.Generations = previous.Generations
		t.announce.Digest = previous.Digest
	}

	if !t.ended {
		if t.announce.Final {
			t.total = t.announce.Generations
		}
		t.measure.announced(now, &t.announce, t.total, t.shared.counts.SocketDrops)
		t.dropUnsent()
	}
	return t.back.announced(now, &t.announce, t.position())
}

// agrees reports whether an announcement keeps to what is fixed for a whole transfer.
func (t *transfer) agrees(a *wire.Announce) bool {
	known := &t.announce
	if t.verifier != nil && !t.verifier.Vouches(a) {
		return false
	}
	if !t.relaying.mayUse(&a.Route) {
		return false
	}
	samePayload := a.Kind == known.Kind && a.Name == known.Name
	sameCoding := a.Params == known.Params && a.Interleave == known.Interleave && a.OneWay == known.OneWay &&
		a.Parity == known.Parity
	tooLong := !t.ended && a.Final && a.Generations > t.total
	return samePayload && sameCoding && !tooLong && t.shape.agrees(a, t.total)
}

// doubtsFallBack reports whether a signed transfer is said to have changed to the plain form while packed
// data is still arriving. A sender repeats that announcement, so a true one is heeded a little later.
func (t *transfer) doubtsFallBack(now time.Time, a *wire.Announce) bool {
	return t.verifier != nil && t.fallsBack(a) && now.Sub(t.lastPacketAt) < abandonedAfter
}

// predates reports whether announcement a was sent before b.
func predates(a, b *wire.Announce) bool {
	beforeClosing := b.Closing && !a.Closing
	beforeFinal := b.Final && !a.Final
	beforeFallback := a.Packed && !b.Packed
	return a.Elapsed < b.Elapsed || beforeClosing || beforeFinal || beforeFallback
}

// followSender keeps up with a sender whose address changes.
func (t *transfer) followSender(now time.Time, from netip.AddrPort) {
	old := t.sender.addr
	if t.sender.follow(now, from) {
		t.shared.log.Debug("the sender has a new address",
			slog.String("old", old.String()),
			slog.String("new", from.String()))
		t.back.hurry(now)
	}
}
