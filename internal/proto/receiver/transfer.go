package receiver

import (
	"log/slog"
	"time"

	"github.com/rlncast/rlncast/internal/model/parity"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/proto/proof"
	"github.com/rlncast/rlncast/internal/text/term"
	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/units"
	"github.com/rlncast/rlncast/pkg/wire"
)

// shared is what all the transfers of one receiver have in common.
type shared struct {
	name      string
	encrypted bool
	trusting  bool // Only signed transfers are taken.
	timeout   time.Duration
	begin     func(wire.TransferID, *wire.Announce, payload.Proofs) payload.Sink
	relay     Relay
	record    func(wire.TransferID, *wire.Announce) payload.Recorder
	log       *slog.Logger

	counts   Counts
	budget   *budget
	spiller  *spiller
	warnings *warnings
}

func newShared(cfg Config) *shared {
	return &shared{
		name:      cfg.Name,
		encrypted: cfg.Key != nil,
		trusting:  len(cfg.Trust) > 0,
		timeout:   cfg.Timeout,
		relay:     cfg.Relay,
		begin:     cfg.Begin,
		record:    cfg.Record,
		log:       cfg.Log,
		budget:    newBudget(cfg.MaxTransfers),
		spiller:   new(spiller),
		warnings:  newWarnings(cfg.Log),
	}
}

// transfer is one sender's run, as one receiver sees it.
type transfer struct {
	shared   *shared
	id       wire.TransferID // This is the id of its present route.
	original wire.TransferID
	sender   origin
	announce wire.Announce // the latest one
	shape    shape
	// parityLayout is zero if the sender sends no parity.
	parityLayout parity.Layout
	back         returnPath
	verifier     *proof.Verifier // It is nil unless signatures are checked.
	relaying     *relaying       // It is nil unless the transfer is being passed on.
	// plainOnly says that the receiver takes no packed form, and so makes the sender fall back.
	plainOnly bool

	bounds bounds
	// total is the number of generations. Until a stream's end is announced, it is the most there can be.
	total uint32

	countsAtOpening Counts
	packets         report.Packets
	settledAt       uint64 // the value of gathered when all that was in memory last went to the mender
	mended          uint64 // generations that the mender has completed
	forged          uint64 // generations that differed from what was signed
	firstDataAt     time.Time
	lastPacketAt    time.Time // of data or parity
	hopelessSince   time.Time // when it became clear that what is missing will not be sent
	ended           bool
	failed          bool
	starved         bool // Some of its packets were lost while it waited for a place.

	// These are nil unless the transfer is open.
	decoding *generations
	measure  *measurement
	recorder payload.Recorder // It may be nil then too.
	// An open transfer has a choice while it is held back, and after that a sink.
	choice *choice
	sink   payload.Sink

	progress     payload.Progress // of the sink, when it was last polled
	sinkKnowsEnd bool
}

// newTransfer returns a transfer that has yet to be started or refused.
func newTransfer(now time.Time, o offer, back returnPath, s *shared) *transfer {
	return &transfer{
		shared:          s,
		id:              o.id,
		original:        o.original(),
		verifier:        o.verifier,
		sender:          origin{addr: o.from, confirmedAt: now, heardAt: now},
		announce:        *o.announce,
		shape:           shapeOf(o.announce),
		back:            back,
		countsAtOpening: s.counts,
	}
}

// start opens a transfer that has passed admission. onTime says that the receiver
// has been listening since before its first packet. Either holdBack or beginSink follows.
func (t *transfer) start(onTime bool) {
	t.shared.budget.reserve(demandOf(&t.announce))
	if t.shared.record != nil {
		t.recorder = t.shared.record(t.original, &t.announce)
	}
	t.prepareForShape()
	if !onTime {
		t.measure.joinLate(&t.announce)
	}
}

// prepareForShape makes the parts that depend on how the payload is cut into generations.
func (t *transfer) prepareForShape() {
	t.parityLayout = payload.ParityOf(&t.announce)
	t.bounds = t.shape.bounds()
	t.total = t.bounds.generations
	t.decoding = t.newDecoding()
	t.startMeasuring()
}

func (t *transfer) startMeasuring() {
	t.measure = newMeasurement(&t.announce, t.shape, t.back, t.shared.counts.SocketDrops)
	t.measure.recordTo(t.recorder)
	t.measure.sendsAll = !t.back.senderWaits() && t.bounds.counted
}

func (t *transfer) newDecoding() *generations {
	gs := newGenerations(&t.announce, t.bounds.lookahead, t.shared.budget, t.shared.spiller)
	gs.handedOver = func(g uint32) { t.measure.disturb(g) }
	if t.verifier != nil {
		gs.ledger = proof.NewLedger()
	}
	return gs
}

// holdBack keeps the transfer from its destination while the receiver, which has
// been listening for the given time, scans for other offers.
func (t *transfer) holdBack(now time.Time, listenedFor time.Duration, onlyIfNew bool) {
	scan := scanLength(&t.announce, listenedFor)
	t.choice = &choice{
		scanEnd:    now.Add(scan),
		asksSender: onlyIfNew && t.announce.SomeEnded && t.back.senderWaits(),
	}
	if scan > shortScan {
		// A rival may be heard soon, so the sender is not yet made to count on this receiver.
		t.back.holdUntil(now.Add(shortScan))
	}
}

// candidate describes a transfer that is being held back to its choice.
func (t *transfer) candidate() candidate {
	return candidate{
		announce: &t.announce,
		heardAt:  t.sender.heardAt,
		contact:  t.back.contact(),
		complete: t.complete(),
		urgent:   !t.back.senderWaits() && t.decoding.halfFull(),
	}
}

// beginSink lets the transfer reach its destination.
func (t *transfer) beginSink() {
	t.choice = nil
	t.startRelaying()
	t.sink = t.shared.begin(t.original, &t.announce, t.decoding.proofs())
	t.sinkKnowsEnd = false
	t.decoding.sink = t.sink
	if t.recorder != nil {
		t.recorder.Keep()
	}
}

// complete reports whether an open transfer needs nothing more from its sender.
func (t *transfer) complete() bool {
	if t.progress.Phase == payload.Verified || t.passesOnDespiteFailure() {
		return true
	}
	if t.inRounds() {
		return t.announce.Final && t.progress.Phase == payload.Receiving && t.covered() == units.Size(t.announce.Size)
	}
	return t.announce.Final && t.decoding.firstMissing() >= t.total && t.decoding.unprovenParked() == 0
}

// abandoned reports whether the transfer is open, and waiting for a sender that has gone quiet.
func (t *transfer) abandoned(now time.Time) bool {
	return !t.ended && now.Sub(t.sender.heardAt) >= abandonedAfter && !t.complete() && !t.decoding.mending()
}

// data takes in a data packet, given the socket's drops so far.
func (t *transfer) data(now time.Time, d *wire.Data, socketDrops uint64) {
	if !t.fits(d) {
		t.shared.counts.Foreign++
		return
	}
	t.packets.Received++
	t.lastPacketAt = now
	if t.firstDataAt.IsZero() {
		t.firstDataAt = now
	}

	order := tooOld
	if t.verifier == nil || t.measure.sequence.plausible(d.Sequence) {
		order = t.measure.sequence.arrive(now, d.Sequence, socketDrops)
	}
	if order == duplicate {
		t.packets.Duplicate++
		return
	}

	if t.decoding.mender != nil && order == inOrder {
		t.decoding.followBlock(d)
	}
	result := t.decoding.add(d)
	switch result {
	case innovative, completing:
		t.packets.Innovative++
	case overrun:
		t.packets.Overrun++
	}
	if t.decoding.noScratch != nil {
		t.warnOfNoScratch()
	}

	if order != tooOld {
		t.measure.packet(now, d, result, order == late)
	}
}

// fits reports whether a packet can belong to the payload.
func (t *transfer) fits(d *wire.Data) bool {
	params := &t.announce.Params
	k := int(d.K)
	if d.Packed != t.announce.Packed {
		return false
	}
	if len(d.Payload) != params.PacketSize || d.Generation >= t.total || k > params.K {
		return false
	}
	if k == params.K && d.Generation < t.bounds.fullBelow {
		return true // Nearly every packet takes this way, which does not ask the shape.
	}

	want, known := t.shape.packets(d.Generation)
	return !known || k == want
}

func (t *transfer) warnOfNoScratch() {
	text := t.decoding.noScratch.Error() + "; they will be fetched again: set TMPDIR to avoid that"
	t.shared.warnings.warn(t.sender.heardAt, payload.ErrNoScratch, text)
	t.decoding.noScratch = nil
}

func (t *transfer) acknowledged(now time.Time, ack *wire.Ack) {
	t.back.acknowledged(now, ack, t.position())
	if t.relaying != nil {
		t.relaying.reporter.Heard(now, t.back.contact().rollHeard)
	}
}

// pollSink passes on what the sink can take now, and reacts to its phase.
func (t *transfer) pollSink(now time.Time) {
	a := &t.announce
	if a.Final && !t.sinkKnowsEnd {
		t.sinkKnowsEnd = true
		t.sink.Finish(payload.End{Size: a.Size, Generations: a.Generations, Digest: a.Digest})
	}

	before := t.progress
	wantedDigest := t.wantsDigest()
	t.setProgress(t.sink.Progress())
	switch t.progress.Phase {
	case payload.Stale:
		t.startAfresh(now)
		return
	case payload.Receiving:
		if before.Phase == payload.Preparing {
			t.startReceiving()
		} else if before.Limit != t.progress.Limit {
			t.decoding.deliverParked()
		}
	}

	t.hearMender()
	t.hearOfForgeries(now)

	wishesChanged := wantedDigest != t.wantsDigest() || before.WantsIndex != t.progress.WantsIndex
	asksAnew := len(before.Wants) == 0 && len(t.progress.Wants) > 0 && t.caughtUp()
	if before.Phase != t.progress.Phase || wishesChanged || asksAnew {
		t.back.hurry(now)
	}
}

func (t *transfer) setProgress(p payload.Progress) {
	t.progress = p
	t.decoding.setProgress(p)
	t.measure.unchanged = p.Unchanged
}

// startReceiving is called when the sink has found what it holds from an earlier run.
func (t *transfer) startReceiving() {
	about := []any{slog.String("name", term.Clean(t.announce.Name)), slog.String("sender", t.sender.addr.Addr().String())}
	if signer := t.signer(); signer != "" {
		about = append(about, slog.String("signer", signer))
	}
	t.shared.log.Info("receiving", about...)

	held := t.sink.Held()
	t.measure.held = held
	t.decoding.resume(held, t.total)
	t.decoding.deliverParked()
	t.passOverEarlierRounds()
}

// startAfresh replaces a sink whose resumed data has failed the digest.
func (t *transfer) startAfresh(now time.Time) {
	t.shared.log.Warn("the data kept from an earlier run or version is not the sender's: starting afresh")
	_ = t.sink.Close() // The sink has nothing left to keep.

	t.decoding = t.newDecoding()
	t.measure.held = nil
	t.setProgress(payload.Progress{})
	t.beginSink()
	t.back.hurry(now)
}
