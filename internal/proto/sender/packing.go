package sender

import (
	"log/slog"
	"time"

	"github.com/rlncast/rlncast/internal/proto/payload"
)

// This file holds what a delivery with feedback does for the packed form: it
// starts the rounds, and falls back to the plain form for receivers that need that.

// reviewPacking is called at each review of a transfer that is sending in the packed form.
func (f *feedback) reviewPacking(now time.Time) {
	s := f.schedule
	s.packer.SetRate(f.transmitter.newDataRate(now))

	plainOnly, packed := countByForm(f.peers.list)
	isStream := s.info.Kind == payload.Stream
	switch {
	case isStream && !f.packingBegun:
		f.chooseStreamForm()
	case isStream:
		f.turnAwayPlainOnly()
	case plainOnly > 0 && (!f.packingBegun || packed == 0):
		f.fallBackDue = true
	default:
		f.packingBegun = f.rounds.review(now, f.peers.list) || f.packingBegun
	}
}

// chooseStreamForm starts a stream in the form that all its routes have, once that is settled.
func (f *feedback) chooseStreamForm() {
	switch packed, settled := f.role.streamForm(f); {
	case !settled || f.fallBackDue:
	case packed:
		f.schedule.startRound(nil)
		f.packingBegun = true
	default:
		f.fallBackDue = true
	}
}

// countByForm counts the open receivers that take only the plain form, and the others.
func countByForm(peers []*peer) (plainOnly, packed int) {
	for _, p := range peers {
		switch {
		case p.closed() || p.silent:
		case p.status.Packed:
			packed++
		default:
			plainOnly++
		}
	}
	return plainOnly, packed
}

// turnAwayPlainOnly is for a stream, which cannot be read again in the plain form.
func (f *feedback) turnAwayPlainOnly() {
	why := "is too old a release"
	if f.signed {
		why = "is a relay, or too old a release,"
	}
	for _, p := range f.peers.list {
		if !p.closed() && !p.status.Packed {
			f.peerWatchdog.dismiss(p, why+" to join a stream that has begun: start it before the sender")
		}
	}
}

// fallBack changes to the plain form. It is called between two blocks.
func (f *feedback) fallBack(now time.Time) {
	plainOnly, _ := countByForm(f.peers.list)
	whom := "receivers of an earlier release"
	if f.signed && f.schedule.info.Kind == payload.Stream {
		whom = "relays or " + whom
	}
	if plainOnly > 0 { // Otherwise it follows another route of a stream.
		f.log.Info("sending every byte as it is, for "+whom, slog.Int("receivers", plainOnly))
	}

	sent := f.transmitter.packets()
	f.schedule.fallBack(sent)
	f.repairs.forgetRequests()
	for _, p := range f.peers.list {
		// Until its next report, nothing is known of any receiver in the plain form.
		if !p.closed() {
			p.status = standBy(p.status, sent)
		}
		p.joinedAfter = sent
		p.nextDelay = 0
		p.progressAt = now
	}
	f.group.take(f.peers.list)
	f.startedAt = now
	f.fallBackDue = false
}

// maxBlockWait is how long a block waits for the packer to complete it. Data that shrinks a
// lot takes long to fill one, and the link and the receivers would have nothing to do meanwhile.
const maxBlockWait = 5 * time.Millisecond

// limitWaitForPacker returns the block that was borrowed, or else what there is of one that has waited too long.
func (f *feedback) limitWaitForPacker(now time.Time, block []segment) []segment {
	if len(block) == 0 && f.schedule.starved {
		if f.starvedAt.IsZero() {
			f.starvedAt = now
		}
		if now.Sub(f.starvedAt) >= maxBlockWait {
			block = f.schedule.takePostponed(block)
		}
	}
	if len(block) > 0 {
		f.starvedAt = time.Time{}
	}
	return block
}
