package sender

import (
	"time"

	"github.com/rlncast/rlncast/internal/proto/congestion"
	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/units"
	"github.com/rlncast/rlncast/pkg/wire"
)

// controlSpacing is how many times its own airtime passes before the next
// control message of a kind, so that each kind takes at most a tenth of the rate.
const controlSpacing = 10

// transmitter paces, counts and times all that is sent.
type transmitter struct {
	controller *congestion.Controller
	sealer     *wire.Sealer
	headers    units.Size // The network adds this much to each datagram.
	packetSize units.Size // A data packet has this size, with the network's headers.

	shaper  *congestion.Shaper
	sent    report.Sent
	log     sendLog
	control []byte // It holds the latest control message.

	firstDataAt time.Time     // The transfer's first data packet left then.
	newDataAt   time.Time     // The latest packet of a first transmission left then.
	idleSince   time.Time     // There has been no data to send since then. It is zero while data flows.
	busySince   time.Time     // Data has been flowing since then, unless the sender is idle.
	busyBefore  time.Duration // It had flowed for this long before that.
	throughput  throughput

	dataDueAt time.Time     // The rate allowed more data from then on.
	pausing   bool          // Since the latest data, the sender has been idle or held back.
	paused    time.Duration // All such pauses add up to this.
}

func newTransmitter(cfg Config, controller *congestion.Controller, packetSize units.Size, now time.Time) *transmitter {
	return &transmitter{
		controller: controller,
		shaper:     congestion.NewShaper(controller, cfg.Params.K*cfg.Interleave, units.Size(cfg.Info.Size)),
		sealer:     cfg.Sealer,
		headers:    cfg.Headers,
		packetSize: packetSize,
		idleSince:  now,
	}
}

// readyAt returns when the rate allows the next batch.
func (t *transmitter) readyAt() time.Time { return t.shaper.Next() }

// packets returns how many packets of data and of parity have been sent.
func (t *transmitter) packets() uint64 { return t.sent.First + t.sent.Repair + t.sent.Parity }

// holdsBack reports whether data has to wait for news of what has been sent.
func (t *transmitter) holdsBack() bool {
	held := !t.controller.Allows(t.packets())
	t.pausing = t.pausing || held
	return held
}

// sendData accounts for a batch of packets of data or of parity.
func (t *transmitter) sendData(now time.Time, batch Batch, why purpose) {
	if t.firstDataAt.IsZero() {
		t.firstDataAt = now
	} else if t.pausing {
		t.paused += max(now.Sub(t.dataDueAt), 0)
	}
	t.pausing = false
	switch why {
	case forFirstTransmission:
		t.sent.First += uint64(batch.datagrams())
		t.newDataAt = now
	case forRepair:
		t.sent.Repair += uint64(batch.datagrams())
	case forParity:
		t.sent.Parity += uint64(batch.datagrams())
	}
	t.charge(now, batch)
	t.log.add(t.packets(), t.departure(now))
	t.dataDueAt = later(now, t.readyAt())
}

func (t *transmitter) departure(now time.Time) congestion.Departure {
	return congestion.Departure{At: now, Rate: t.controller.Rate(), Bytes: t.sent.Bytes, Paused: t.paused}
}

// sendControl seals and accounts for a control message. It also returns the
// earliest time for the next message of that kind.
func (t *transmitter) sendControl(now time.Time, m wire.Message) (batch Batch, notBefore time.Time) {
	t.control = t.sealer.Seal(t.control[:0], m)
	batch = Batch{Bytes: t.control, Size: len(t.control)}
	t.sent.Control++

	size := t.charge(now, batch)
	return batch, now.Add(controlSpacing * congestion.Airtime(size, t.controller.Rate()))
}

// charge counts a batch against the rate, and returns its size on the wire.
func (t *transmitter) charge(now time.Time, batch Batch) units.Size {
	size := t.sizeOf(batch)
	t.sent.Bytes += uint64(size)
	t.shaper.Charge(now, size, t.packets())
	return size
}

// sizeOf returns a batch's size on the wire.
func (t *transmitter) sizeOf(batch Batch) units.Size {
	return units.Size(len(batch.Bytes)) + units.Size(batch.datagrams())*t.headers
}

// countFeedback accounts for a receiver's datagram of the given size.
func (t *transmitter) countFeedback(size int) {
	t.sent.FeedbackBytes += uint64(units.Size(size) + t.headers)
}

func (t *transmitter) startIdling(now time.Time) {
	t.busyBefore = t.busyFor(now)
	t.idleSince = now
	t.pausing = true
}

func (t *transmitter) stopIdling(now time.Time) {
	if t.idle() {
		t.busySince = now
		t.idleSince = time.Time{}
	}
}

// busyFor returns for how long there has been data to send, all in all.
func (t *transmitter) busyFor(now time.Time) time.Duration {
	if t.idle() {
		return t.busyBefore
	}
	return t.busyBefore + now.Sub(t.busySince)
}

// newDataRate returns how fast new data goes out while there is any to send.
func (t *transmitter) newDataRate(now time.Time) units.Rate {
	return t.throughput.update(t.busyFor(now), units.Size(t.sent.First)*t.packetSize, t.controller.Rate())
}

// idle reports whether there is no data to send.
func (t *transmitter) idle() bool { return !t.idleSince.IsZero() }

func (t *transmitter) idleFor(now time.Time) time.Duration {
	if !t.idle() {
		return 0
	}
	return now.Sub(t.idleSince)
}

// observe tells the rate controller what a report says of its receiver's path.
func (t *transmitter) observe(now time.Time, path *congestion.Path, status *wire.Status) {
	sample := congestion.Sample{
		Now:        now,
		Sent:       t.packets(),
		Began:      t.firstDataAt,
		Through:    status.Through,
		Received:   status.Received,
		Overflowed: status.Overflowed,
		Overrun:    status.Overrun,
	}
	if status.Heard > 0 {
		sample.Heard = status.Heard
		sample.Left = t.log.departure(status.Heard)
		sample.RTT = max(now.Sub(sample.Left.At)-status.Hold, time.Microsecond)
	} else {
		// No data has reached the receiver yet, so its measurements start from here.
		sample.Heard = status.Through
		sample.Left = t.departure(now)
		path.Interrupt()
	}
	t.shaper.Observe(path, sample)
	t.controller.Observe(path, sample)
}

func (t *transmitter) fillAnnouncement(a *wire.Announce, now time.Time) {
	a.Idle = t.idle()
	a.Sent = t.packets() - t.sent.Parity
	a.Slot = congestion.Airtime(t.packetSize, t.controller.Rate())
	if !t.firstDataAt.IsZero() {
		// On the wire, less than a microsecond would mean that no data has been sent.
		a.Elapsed = max(now.Sub(t.firstDataAt), time.Microsecond)
	}
}
