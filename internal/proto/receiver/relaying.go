package receiver

import (
	"cmp"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/proto/proof"
	"github.com/rlncast/rlncast/internal/proto/roll"
	"github.com/rlncast/rlncast/internal/text/term"
	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/wire"
)

const (
	// relayPoll is how often a relay looks at its sender, which also wakes it when there is news.
	relayPoll = 100 * time.Millisecond
	// rollPatience is the silence after which a relay that is done stops telling its sender of the
	// receivers behind it. It leaves time to change to another route.
	rollPatience = 3 * changeOverAfter
	// rollCallTime is how long the receivers behind a relay have to join, and the sender to hear
	// of them, before the relay admits that it cannot store the transfer.
	rollCallTime = time.Second
	// declineRepeats is how often a relay passes each refusal on, since none is acknowledged.
	declineRepeats = 4
)

// Relay passes transfers on.
type Relay interface {
	// ID is the relay's number in a wire.Route. It is not 0, and stays the same after a restart.
	ID() uint64
	// Open starts to pass a transfer on, just before Config.Begin is first called for it. The
	// notary is nil if it goes on unsigned. Whoever is told of the transfer's end stops it.
	Open(original wire.TransferID, a *wire.Announce, notary proof.Notary) Onward
}

// Onward is the sender that passes one transfer on. No method blocks.
type Onward interface {
	// Follow tells it how the transfer stands here.
	Follow(Upstream)
	// Standing is cheap enough to call for every batch of packets.
	Standing() Standing
}

// Upstream is how a transfer stands at a relay's receiver.
type Upstream struct {
	Gathering bool // Its sender is still waiting for receivers to join.
	Arriving  bool // The relay's sink has yet to end.
	Selective bool // The relay has much of the payload already, so the rest will soon be here.
	// End is valid if Final.
	Final bool
	End   payload.End
}

// Standing is how a transfer stands at a relay's sender.
type Standing struct {
	// Rows has the receivers behind the relay. Nobody changes it.
	Rows []report.Peer
	// Declined has those that do not take the transfer. Nobody changes it.
	Declined []report.Decline
	// Version changes whenever Rows may have.
	Version uint64
	// Over says that the sender has ended, and Rows is final.
	Over bool
	// Whole says that the sink has shown it all of a File or Tree.
	Whole bool
}

// relaying ties a transfer to the sender that passes it on. The methods for proofs and routes may be called on nil.
type relaying struct {
	hops      int       // The transfer had come through this many relays when it was opened.
	startedAt time.Time // It was first polled then.

	onward   Onward
	told     *Upstream
	standing Standing
	reporter roll.Reporter
	// sinkEndedAt is when the relay's own copy was found to be verified, or to have failed.
	sinkEndedAt time.Time

	declinesTold map[report.Decline]int // The sender has been told of each so often.
	declinesAt   time.Time              // They were last looked through then.

	passed      *proof.Passed // It is nil if the transfer goes on unsigned.
	provenBelow uint32        // The relay has the proofs of the generations below this one.
}

// startRelaying starts to pass the transfer on, if the receiver is a relay and has not done so yet.
func (t *transfer) startRelaying() {
	if t.shared.relay == nil || t.relaying != nil {
		return
	}
	a := &t.announce
	name := slog.String("name", term.Clean(a.Name))
	if a.Route.Hops() == wire.MaxRelays {
		t.shared.log.Warn("not passing a transfer on: it has come through the most relays that it can", name,
			slog.Int("relays", wire.MaxRelays))
		return
	}
	t.relaying = &relaying{hops: a.Route.Hops(), declinesTold: map[report.Decline]int{}}
	notary := t.startPassingProofs()
	t.relaying.onward = t.shared.relay.Open(t.original, a, notary)
}

// pollRelay exchanges news with the relay's sender, and sends a roll if one is due. It returns when to call again.
func (t *transfer) pollRelay(now time.Time) time.Time {
	rl := t.relaying
	if rl == nil {
		return now.Add(maxSleep)
	}
	if rl.startedAt.IsZero() {
		rl.startedAt = now
	}
	if up := t.upstream(now); rl.told == nil || up != *rl.told {
		if rl.passed != nil {
			rl.passed.Announced(&t.announce) // The end's signature has to be there before the end.
		}
		rl.told = new(up)
		rl.onward.Follow(up)
	}
	if t.sinkEnded() && rl.sinkEndedAt.IsZero() {
		rl.sinkEndedAt = now
	}
	standing := rl.onward.Standing()
	if standing.Version != rl.standing.Version {
		rl.reporter.Update(standing.Rows)
	}
	rl.standing = standing
	t.passOnDeclines(now)

	if !t.takesRolls() || t.back.contact().awaitingAck {
		return now.Add(relayPoll)
	}
	news, due := rl.reporter.Poll(now, t.announce.Interval)
	if news != nil {
		t.back.sendRoll(news, t.sender)
	}
	return earlier(due, now.Add(relayPoll))
}

// passOnDeclines tells the sender who behind the relay does not take the transfer, and why.
func (t *transfer) passOnDeclines(now time.Time) {
	rl := t.relaying
	back, senderListens := t.back.(*feedback)
	// Once the relay's sender is over, there may be no later call.
	due := rl.standing.Over || now.Sub(rl.declinesAt) >= relayPoll
	if !senderListens || !due {
		return
	}
	rl.declinesAt = now
	for _, d := range rl.standing.Declined {
		if rl.declinesTold[d] == declineRepeats {
			continue
		}
		rl.declinesTold[d]++
		back.outbox.send(back.sealer, &wire.Decline{
			Host:   t.shared.relay.ID(), // The sender would ignore a refusal from the host of a receiver that has joined.
			Name:   cmp.Or(d.Name, d.Address),
			Reason: fmt.Sprintf("%s (via %s)", d.Reason, t.shared.name),
		}, t.sender.addr)
	}
}

func (t *transfer) upstream(now time.Time) Upstream {
	a := &t.announce
	up := Upstream{
		Gathering: a.Gathering && now.Sub(t.sender.heardAt) < t.shared.timeout,
		Arriving:  !t.sinkEnded(),
		Selective: t.progress.Selective,
		Final:     a.Final,
	}
	if a.Final {
		up.End = payload.End{Size: a.Size, Generations: a.Generations, Digest: a.Digest}
	}
	return up
}

func (t *transfer) sinkEnded() bool {
	return t.progress.Phase == payload.Verified || t.progress.Phase == payload.Failed
}

// takesRolls reports whether the sender still wants to hear of the receivers behind this one.
func (t *transfer) takesRolls() bool {
	return t.announce.TakesRolls && !t.announce.Closing && !t.back.contact().dismissed
}

// awaitsRelay reports whether a transfer has to stay open for the receivers behind it, or to tell how they have fared.
func (t *transfer) awaitsRelay(now time.Time) bool {
	rl := t.relaying
	if rl == nil {
		return false
	}
	senderListens := t.takesRolls() && now.Sub(t.sender.heardAt) < rollPatience
	return !rl.standing.Over || senderListens && !rl.reporter.Settled()
}

// outlivesFailure reports whether a transfer whose sink has failed stays open for the receivers behind it.
func (t *transfer) outlivesFailure(now time.Time) bool {
	if t.passesOnDespiteFailure() {
		return t.awaitsRelay(now)
	}
	// The sender could not name those that have yet to join, and would wait for them in vain.
	rl := t.relaying
	return rl != nil && !rl.standing.Over && now.Sub(rl.startedAt) < rollCallTime
}

// passesOnDespiteFailure reports whether a relay has failed only after all of the payload had
// arrived, as it does when one file of a batch exists already. Others can then still be served.
func (t *transfer) passesOnDespiteFailure() bool {
	hasAll := t.relaying != nil && t.relaying.standing.Whole && t.announce.Final
	return hasAll && t.progress.Phase == payload.Failed
}

// mayUse reports whether the transfer may go on by a route. A relay keeps announcing the route
// that it began with. If it could change to a longer one, two relays that have lost their
// sender would change to each other, and both would wait for ever.
func (rl *relaying) mayUse(route *wire.Route) bool {
	return rl == nil || route.Hops() <= rl.hops
}

// finalRows returns the receivers behind a relay whose transfer ends.
func (rl *relaying) finalRows() []report.Peer {
	rows := slices.Clone(rl.standing.Rows)
	for i := range rows {
		if !rows[i].Verified && rows[i].Error == "" {
			rows[i].Error = "the relay stopped first"
		}
	}
	return rows
}

// work grows while a relay that has its copy serves others. Its own sender gives up on those that are stuck.
func (rl *relaying) work(now time.Time) uint64 {
	if rl.sinkEndedAt.IsZero() {
		return 0
	}
	return uint64(now.Sub(rl.sinkEndedAt).Milliseconds())
}
