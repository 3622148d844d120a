package sender

import (
	"log/slog"
	"time"

	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/text/term"
	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/units"
	"github.com/rlncast/rlncast/pkg/wire"
)

// A review looks at every receiver, so it is not done for each report.
const (
	// reviewPeriod is the longest time between reviews.
	reviewPeriod = 50 * time.Millisecond
	// reviewGapPerPeer keeps reviews a small part of the sender's work in a large group.
	reviewGapPerPeer = 5 * time.Microsecond
	// reviewsPerInterval is how many reviews routine reports cause in one pilot interval.
	reviewsPerInterval = 4
)

// prepareGrace is how long the first data waits for receivers that are still
// looking at their disks, once another is ready.
const prepareGrace = time.Second

// feedback is the delivery to receivers that report. It waits for them to join,
// sends the payload once at the rate that they can take, and repairs what they lack.
type feedback struct {
	log         *slog.Logger
	schedule    *schedule
	transmitter *transmitter
	reportTimer *reportTimer

	audience *audience
	role     role
	signed   bool

	peers    peerTable
	receipts receiptQueue
	repairs  repairPlanner
	rounds   roundPlanner
	omega    omegaPolicy

	peerWatchdog     peerWatchdog
	transferWatchdog transferWatchdog

	status     wire.Status // It holds the latest report, so that translating one does not allocate.
	group      survey      // This is what the receivers added up to at the last review.
	startedAt  time.Time   // The wait for receivers ended then.
	reviewedAt time.Time
	reviewAt   time.Time

	packingBegun bool      // The packed form has had a round.
	starvedAt    time.Time // The next block has been waiting for the packer since then, if it is not zero.
	fallBackDue  bool      // The plain form is to begin with the next block.
}

func newFeedback(cfg Config, schedule *schedule, transmitter *transmitter, timer *reportTimer, now time.Time) *feedback {
	audience := newAudience(cfg, now)
	return &feedback{
		log:              cfg.Log,
		schedule:         schedule,
		transmitter:      transmitter,
		reportTimer:      timer,
		audience:         audience,
		role:             &groupRole{upstream: cfg.Upstream},
		signed:           cfg.Notary != nil,
		peers:            newPeerTable(cfg.Loss, &audience.roster),
		repairs:          newRepairPlanner(cfg, schedule),
		rounds:           roundPlanner{schedule: schedule},
		omega:            newOmegaPolicy(cfg),
		peerWatchdog:     newPeerWatchdog(cfg),
		transferWatchdog: newTransferWatchdog(cfg, now),
	}
}

func (f *feedback) handleStatus(now time.Time, current phase, reported *wire.Status, from origin) (taken bool) {
	f.status = f.schedule.translate(*reported, f.transmitter.packets())
	status := &f.status
	if status.Through > f.transmitter.packets() {
		// It speaks of packets that were never sent.
		if !f.signed {
			return false
		}
		// A forged packet has misled the receiver, whose needs still have to be met.
		status.Through = f.transmitter.packets()
		status.Heard = 0
	}
	f.transmitter.countFeedback(from.size)

	p := f.peers.find(status.Session)
	switch {
	case p == nil && status.Hello && !f.peers.full():
		p = f.admit(now, current, status, from)
	case p == nil || status.Serial <= p.status.Serial:
		return false
	}

	taken = !p.closed()
	if taken {
		p.address = from.address // It may have got a new one since its last report.
		f.takeReport(now, p, status)
	}
	p.status.Serial = status.Serial

	switch {
	case status.Hello || ended(status.State) || p.closed():
		f.receipts.add(p, now)
	case len(status.Delays) > 0 || p.toldPilot != p.path.Pilot:
		// This receipt can wait for others to share its datagram.
		f.receipts.add(p, now.Add(f.transmitter.controller.Interval()/receiptsPerInterval))
	}
	return taken
}

func (f *feedback) admit(now time.Time, current phase, hello *wire.Status, from origin) *peer {
	p := f.peers.admit(now, hello, from.address, f.transmitter.packets())
	p.size = &f.schedule.size
	if p.turnedAway {
		return p
	}

	f.audience.joins.noteJoin(now)
	if current == waiting {
		// More receivers may be starting, so announcements become frequent again.
		f.transmitter.startIdling(now)
	}
	f.log.Debug("receiver joined", p.logAttrs()...)
	return p
}

// takeReport acts on the newest report of a receiver whose session is open.
func (f *feedback) takeReport(now time.Time, p *peer, status *wire.Status) {
	if status.State == wire.Failed && p.status.State != wire.Failed {
		f.log.Warn("receiver failed", p.logAttrs(slog.String("cause", term.Clean(status.Error)))...)
	}
	if status.WantsDigest {
		f.schedule.source.Hurry()
	}
	if status.WantsIndex && f.schedule.packed {
		f.schedule.packer.PrepareIndex()
	}
	if p.acceptDelays(status) {
		for i, delay := range status.Delays {
			f.schedule.generations.addDelay(status.DelaysFrom+uint32(i), delay)
		}
	}

	urgent := p.changedBy(status) || len(status.Wants) > 0
	f.peers.update(now, p, status, f.reportInterval(now))
	f.transmitter.observe(now, &p.path, status)
	if status.State == wire.Receiving {
		f.repairs.queueUrgent(p)
	}
	f.reviewSoon(urgent)
}

func (f *feedback) handleDecline(current phase, decline *wire.Decline, from origin) {
	f.transmitter.countFeedback(from.size)
	f.audience.declines.add(decline, from.address, current)
}

func (f *feedback) sendReplies(now time.Time) Batch {
	if !f.receipts.due(now) {
		return Batch{}
	}
	batch, notBefore := f.transmitter.sendControl(now, f.receipts.take())
	f.receipts.holdUntil(notBefore)
	return batch
}

func (f *feedback) reportInterval(now time.Time) time.Duration {
	return f.reportTimer.interval(f.receivers(), f.transmitter.idleFor(now))
}

// reviewSoon brings the next review forward, as far as its cost allows.
func (f *feedback) reviewSoon(urgent bool) {
	gap := time.Duration(f.receivers()) * reviewGapPerPeer
	// When the sender waits for the slowest receiver, any report may let it go on.
	if !urgent && !f.schedule.content.waitsForSlowest() {
		gap += f.transmitter.controller.Interval() / reviewsPerInterval
	}
	f.reviewAt = earlier(f.reviewAt, f.reviewedAt.Add(gap))
}

func (f *feedback) wakeBy(latest time.Time, current phase) time.Time {
	if !f.receipts.empty() {
		latest = earlier(latest, f.receipts.dueAt())
	}
	if current >= closing {
		return latest
	}
	return earlier(latest, f.reviewAt)
}

func (f *feedback) review(now time.Time, current phase) (phase, error) {
	if now.Before(f.reviewAt) {
		return current, nil
	}
	f.reviewedAt = now
	f.reviewAt = now.Add(reviewPeriod)

	f.checkPeers(now, current)
	f.group.take(f.peers.list)
	f.schedule.forgetBelow(f.firstNeeded())
	f.group.leaveOutSatisfied(f.schedule)
	f.transmitter.controller.Steer(now, f.group.paths)
	if s := f.schedule; s.size.known && s.hasNewData() {
		f.transmitter.controller.NearEnd(units.Size(s.size.bytes)-s.progress(), f.group.paths)
	}
	f.transmitter.shaper.Review(f.group.paths, f.transmitter.packets())

	if current == waiting {
		if !f.role.mayStart(now, f) {
			f.transferWatchdog.excuse(now)
			return waiting, nil
		}
		f.startedAt = now
	}
	if f.group.open == 0 {
		if !f.role.staysOpen(now, f) {
			return closing, f.role.result(f)
		}
		f.transferWatchdog.excuse(now) // Each other route has a watchdog of its own.
	}
	if err := f.checkTransfer(now); err != nil {
		if f.audience.verdict.expected > 0 && f.audience.result() == nil {
			return closing, nil // The receivers that were expected have their copies.
		}
		return closing, err
	}
	if f.schedule.packed {
		f.reviewPacking(now)
	}
	return sending, nil
}

// checkPeers drops the receivers that have restarted, and checks on the others.
func (f *feedback) checkPeers(now time.Time, current phase) {
	f.peers.dropReplaced()
	state := transferState{
		waiting:        current == waiting,
		packed:         f.schedule.packed,
		frontier:       f.schedule.frontier,
		digestKnown:    f.schedule.final,
		newDataAt:      f.transmitter.newDataAt,
		reportInterval: f.reportInterval(now),
	}
	for _, p := range f.peers.list {
		f.peerWatchdog.check(now, p, state)
	}
}

// firstNeeded returns the first generation that a receiver may yet ask for.
func (f *feedback) firstNeeded() uint32 {
	first := min(f.group.firstNeeded, f.schedule.frontier)
	if !f.signed {
		return first
	}
	// A generation of full rank may turn out to be forged, until it has left the receiver's window.
	limit := f.group.lowestOpenLimit
	return min(first, limit-min(limit, f.schedule.layout.Window()))
}

// checkTransfer returns an error if the receivers have kept the transfer going for too long.
func (f *feedback) checkTransfer(now time.Time) error {
	if f.schedule.starved && f.transmitter.idle() {
		// The source, and not any receiver, is holding things up.
		f.transferWatchdog.excuse(now)
	}
	return f.transferWatchdog.check(now, f.schedule.covered, f.repeats())
}

// repeats returns how many packets receivers have had sent by asking. In the packed form that is all of a file's.
func (f *feedback) repeats() uint64 {
	if f.schedule.packed && f.schedule.info.Kind != payload.Stream {
		return f.transmitter.packets()
	}
	return f.transmitter.sent.Repair
}

// Repairs that receivers are waiting on go first, then new data, and then what
// latecomers and laggards have missed.
func (f *feedback) nextBlock(now time.Time, block []segment) []segment {
	if f.fallBackDue {
		f.fallBack(now)
	}
	f.schedule.advance()
	block = f.repairs.planUrgent(block)
	if len(block) == 0 && f.readyForNewData(now) {
		block = f.planNewData(now, block)
	}
	if len(block) == 0 {
		block = f.repairs.planBacklog(block, f.group.active, f.inFlight())
	}
	if len(block) == 0 && !f.omega.pinned {
		block = f.repairs.topUps.plan(block, f.group.active, f.transmitter.controller)
	}
	return block
}

func (f *feedback) inFlight() inFlight {
	return inFlight{sent: f.transmitter.packets(), perGeneration: f.schedule.deadline()}
}

func (f *feedback) readyForNewData(now time.Time) bool {
	if !f.schedule.hasNewData() {
		return false
	}
	inGrace := f.schedule.cursor == 0 && now.Before(f.startedAt.Add(prepareGrace))
	if inGrace && f.group.anyPreparing {
		return false
	}
	return f.group.hasRoom(f.inFlight())
}

func (f *feedback) planNewData(now time.Time, block []segment) []segment {
	wantedBelow := f.schedule.skipUnwanted(f.group.active)
	limit := min(wantedBelow, f.schedule.content.newDataLimit(&f.group))

	block = f.schedule.borrowBlock(block, limit)
	if f.schedule.packed {
		block = f.limitWaitForPacker(now, block)
	}
	if len(block) > 0 {
		f.schedule.commitBlock(block, f.omega.choose(f.group.active))
		f.repairs.topUps.noteFirst(block)
	}
	return block
}

func (f *feedback) receivers() int { return len(f.peers.list) }

func (f *feedback) anyJoined() bool { return len(f.audience.runs) > 0 }

func (f *feedback) fillAnnouncement(a *wire.Announce) {
	a.SomeEnded = f.audience.someEnded
	a.TakesRolls = true
}

func (f *feedback) fillReport(r *report.Sender, current phase) {
	r.Receivers = f.audience.appendRows(r.Receivers, current)
	r.Declined = f.audience.declined()
	if current == done {
		r.Group = f.schedule.generations.groupDelay()
	}
}
