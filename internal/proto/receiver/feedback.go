package receiver

import (
	"time"

	"github.com/rlncast/rlncast/pkg/wire"
)

// A report has at most so many needs and delays, so that it fits any path.
const (
	maxNeeds  = 96
	maxDelays = 256
	// A report that wants more than fewWants extents leaves its delays to a later one.
	fewWants = 16
	// A hello also has the receiver's name, and so has room for delays only beside few needs, and for fewer wants.
	fewNeeds      = 16
	maxHelloWants = 64
)

// The final report is repeated until the sender acknowledges it, within these limits.
const (
	// quietLinger is the silence after which the sender is taken to have gone.
	quietLinger = time.Second
	// maxLinger ends the repeats to a sender that goes on and never answers.
	maxLinger = 10 * time.Second
	// shortLinger allows a few repeats, when the receiver is stopping or has given up once already.
	shortLinger = 200 * time.Millisecond
)

// On a long path, a verified receiver does not wait a whole round trip for its receipt.
const (
	// longRoundTrip is twice the time that blindRepeats take.
	longRoundTrip = 300 * time.Millisecond
	// At a loss of up to maxBlindLoss, all of blindRepeats reports are lost less than once in ten million times.
	blindRepeats = 13
	maxBlindLoss = 0.25
)

const (
	// blameUnheardAfter is how long a hello goes unanswered before a failure is put
	// down to that. It is repeated a dozen times by then, so a sender that answers
	// none most likely gets none.
	blameUnheardAfter = 500 * time.Millisecond
	// warnUnheardAfter is longer, since a warning during a transfer needs more proof.
	warnUnheardAfter = 2 * time.Second
)

// feedback is the return path to a sender that listens: it sends a transfer's
// reports, and takes in the sender's acknowledgements.
type feedback struct {
	outbox   *outbox
	warnings *warnings
	sealer   *wire.Sealer

	status wire.Status // as it was last sent
	timer  reportTimer
	delays delayQueue
	peer   contact

	notBefore     time.Time // No report is sent earlier.
	senderClosing bool

	ended   bool      // The status is the final report.
	leaveAt time.Time // The final report is not repeated later.
	dormant bool      // The final report is no longer being repeated.

	roundTrip time.Duration // The hello's first receipt took this long.
	repeats   int           // The final report has been sent this often.
}

func newFeedback(o offer, out *outbox, w *warnings) *feedback {
	session, sealer := out.newSession(o.id)
	return &feedback{
		outbox:   out,
		warnings: w,
		sealer:   sealer,
		status: wire.Status{
			Session:     session,
			Machine:     out.machine,
			Name:        out.name,
			Host:        out.host,
			Destination: out.destination,
			Packed:      o.announce.Packed,
		},
		timer:         reportTimer{random: out.random, pace: paceOf(o.announce)},
		peer:          contact{awaitingAck: true, session: session},
		senderClosing: o.announce.Closing,
	}
}

func (f *feedback) senderWaits() bool                  { return true }
func (f *feedback) advice() string                     { return "" }
func (f *feedback) contact() contact                   { return f.peer }
func (f *feedback) recordDelay(g uint32, delay uint16) { f.delays.add(g, delay) }
func (f *feedback) hurry(now time.Time)                { f.timer.hurry(now) }
func (f *feedback) holdUntil(at time.Time)             { f.notBefore = at }
func (f *feedback) leaveBy(at time.Time)               { f.leaveAt = earlier(f.leaveAt, at) }
func (f *feedback) dismiss()                           { f.peer.dismissed = true }

// announced hurries a report if the sender is waiting for this receiver's news.
func (f *feedback) announced(now time.Time, a *wire.Announce, at position) (resumed bool) {
	f.timer.pace = paceOf(a)
	f.senderClosing = a.Closing

	switch {
	case f.peer.dismissed:
	case a.Closing:
		f.peer.dismissed = f.ended
	case f.dormant:
		f.dormant = false
		f.repeats = blindRepeats + 1 // The sender is still there, so it may not have heard after all.
		f.leaveAt = now.Add(shortLinger)
		f.hurry(now)
		return true
	case !f.peer.greeted():
		f.hurry(now)
	case !f.ended && a.Idle && (at.wantsProof || at.storing && f.hasNews(a, at)):
		f.hurry(now)
	}
	return false
}

// hasNews reports whether an idle sender could do anything with another report.
func (f *feedback) hasNews(a *wire.Announce, at position) bool {
	needsRepair := at.firstMissing < a.Frontier
	limitMoved := at.limit != f.status.Limit
	pilotBehind := f.timer.pilot && a.Sent != f.status.Through
	wasFull := f.status.Room == 0
	return needsRepair || limitMoved || pilotBehind || wasFull || at.wantsRound
}

func (f *feedback) acknowledged(now time.Time, ack *wire.Ack, at position) {
	for _, receipt := range ack.Receipts {
		if receipt.Session == f.status.Session {
			f.takeReceipt(now, receipt, at)
		}
	}
}

func (f *feedback) takeReceipt(now time.Time, receipt wire.Receipt, at position) {
	// The hello needs no repeat, unless the state has changed since it was sent.
	if f.peer.awaitingAck && !f.ended && f.status.State == at.state {
		f.timer.cancelRetry()
	}

	if f.peer.awaitingAck && f.peer.greeted() {
		f.roundTrip = now.Sub(f.peer.helloAt)
	}
	f.peer.awaitingAck = false
	f.peer.served = receipt.Repeat
	f.peer.rollHeard = max(f.peer.rollHeard, receipt.Roll)
	f.timer.pilot = receipt.Pilot
	if receipt.Done {
		f.dismiss()
	}

	if f.delays.acknowledge(receipt.Delays) && (f.delays.exceedsReport() || f.ended) {
		f.hurry(now)
	}
}

func (f *feedback) finish(now time.Time, err error, about subject) {
	s := &f.status
	if about != nil {
		about.describe(now, s)
	}
	s.Needs = nil
	s.Wants = nil
	s.Unproven = nil
	s.ToPassOn = nil
	s.OnlyIfNew = false
	s.State = wire.Verified
	if err != nil {
		s.State = wire.Failed
		s.Error = err.Error()
	}

	f.ended = true
	f.leaveAt = now.Add(maxLinger)
	if f.senderClosing {
		f.dismiss()
	}
	f.hurry(now)
}

func (f *feedback) poll(now time.Time, to origin, about subject) (due time.Time, more bool) {
	if f.ended && f.lingeredEnough(now, to.heardAt) {
		f.goDormant()
		return now, false
	}
	if f.peer.dismissed {
		return now, false
	}
	if now.Before(f.notBefore) {
		return f.notBefore, true
	}

	if !now.Before(f.timer.due(now, to.heardAt)) {
		f.send(now, to, about)
	}
	return f.timer.due(now, to.heardAt), true
}

// lingeredEnough reports whether there is no point in repeating the final report.
func (f *feedback) lingeredEnough(now, heardAt time.Time) bool {
	return f.peer.dismissed || now.After(f.leaveAt) || now.Sub(heardAt) > quietLinger || f.surelyHeard()
}

// surelyHeard reports whether the final report has just been repeated so often that its receipt is not worth a long wait.
func (f *feedback) surelyHeard() bool {
	s := &f.status
	lossIsLow := s.Slots > 0 && float64(s.Lost) <= maxBlindLoss*float64(s.Slots)
	toldAll := s.State == wire.Verified && !s.MoreDelays
	return f.repeats == blindRepeats && f.roundTrip >= longRoundTrip && lossIsLow && toldAll
}

// goDormant lets go of what the final report does not need, since an ended
// transfer is remembered for long.
func (f *feedback) goDormant() {
	f.dormant = true
	f.delays.truncate()
	f.status.Delays = nil
}

func (f *feedback) send(now time.Time, to origin, about subject) {
	if !f.peer.greeted() {
		f.peer.helloAt = now
	}
	if f.peer.unansweredFor(to.heardAt) >= warnUnheardAfter {
		f.warnings.warn(now, errUnheard, to.unreachable().Error())
	}

	s := &f.status
	if !f.ended {
		about.describe(now, s)
	}
	s.Serial++
	s.Hello = f.peer.awaitingAck
	s.Age = now.Sub(f.outbox.startedAt)
	f.delays.describe(s)
	if len(s.Wants) > fewWants || s.Hello && len(s.Needs) > fewNeeds {
		s.Delays = nil
	}
	if s.Hello {
		s.Wants = s.Wants[:min(len(s.Wants), maxHelloWants)]
	}
	f.outbox.send(f.sealer, s, to.addr)

	if f.ended {
		f.repeats++
	}
	f.timer.sent(now)
	if f.peer.awaitingAck || f.ended {
		f.timer.scheduleRetry(now)
	}
}

func (f *feedback) sendRoll(roll *wire.Roll, to origin) {
	roll.Session = f.status.Session
	f.outbox.send(f.sealer, roll, to.addr)
}
