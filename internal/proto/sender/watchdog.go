package sender

import (
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/rlncast/rlncast/internal/sys/failure"
	"github.com/rlncast/rlncast/internal/text/label"
	"github.com/rlncast/rlncast/pkg/units"
	"github.com/rlncast/rlncast/pkg/wire"
)

const (
	// A receiver is overdue when it has missed overdueReports in a row, which
	// loss seldom causes, but not before minOverdueTime, which a busy host can.
	overdueReports = 8
	minOverdueTime = 500 * time.Millisecond
	// silentReports is the least that a receiver must miss to be given up, however short the timeout.
	silentReports = 2 * overdueReports

	// A receiver that reports, but has had none of unreachablePackets and then
	// nothing for unreachableTime, is on a path that drops packets of their size.
	unreachablePackets = 1000
	unreachableTime    = 3 * time.Second

	// stallTimeouts is how many timeouts a receiver may go without progress.
	// It is generous, since a disk can take minutes to sync.
	stallTimeouts = 10
)

// transferState is what a peerWatchdog needs to know of the transfer.
type transferState struct {
	waiting        bool // The sender is waiting for receivers to join.
	packed         bool // The sender is sending in the packed form.
	frontier       uint32
	digestKnown    bool
	newDataAt      time.Time // The latest packet of a first transmission left then.
	reportInterval time.Duration
}

// peerWatchdog finds the receivers that are overdue, silent, unreachable or stalled.
type peerWatchdog struct {
	timeout time.Duration
	log     *slog.Logger
	labels  label.Set
}

func newPeerWatchdog(cfg Config) peerWatchdog {
	return peerWatchdog{timeout: cfg.Timeout, log: cfg.Log, labels: cfg.Labels}
}

func (w peerWatchdog) check(now time.Time, p *peer, state transferState) {
	if p.closed() || p.silent {
		return
	}
	silence := now.Sub(p.heardAt)
	interval := max(p.interval, state.reportInterval)
	p.overdue = silence > max(minOverdueTime, overdueReports*interval)
	p.silent = silence > max(w.timeout, silentReports*interval)

	switch {
	case p.silent && !ended(p.status.State):
		w.log.Warn("receiver went silent", p.logAttrs()...)
	case w.unreachable(now, p) && !p.overdue:
		w.dismiss(p, w.labels.Sprintf("hears small packets but no data: lower {MTU}"))
	case w.stalled(now, p, state):
		w.dismiss(p, fmt.Sprintf("made no progress for %v", stallTimeouts*w.timeout))
	}
}

// unreachable reports whether p has long heard control packets but no data.
func (w peerWatchdog) unreachable(now time.Time, p *peer) bool {
	status := &p.status
	missedMany := status.Through >= p.joinedAfter+unreachablePackets
	suspect := status.State == wire.Receiving && status.Received == 0 && missedMany
	if !suspect {
		p.reachableAt = now
	}
	return now.Sub(p.reachableAt) > min(w.timeout, unreachableTime)
}

// stalled reports whether p has long been what the sender is waiting for.
func (w peerWatchdog) stalled(now time.Time, p *peer, state transferState) bool {
	status := &p.status
	canTakeMore := status.State == wire.Receiving && status.Room > 0 && status.Limit > state.frontier
	awaitsData := canTakeMore && p.nextNeed(0) >= state.frontier
	awaitsDigest := !state.digestKnown && (status.WantsDigest || status.State == wire.Verifying)
	awaitsPlainForm := state.packed && !status.Packed
	if state.waiting || awaitsData || awaitsDigest || awaitsPlainForm {
		p.progressAt = now // It is p that is waiting for the sender.
	}
	return now.Sub(later(p.progressAt, state.newDataAt)) > stallTimeouts*w.timeout
}

func (w peerWatchdog) dismiss(p *peer, cause string) {
	p.dismissed = cause
	w.log.Warn("giving up on a receiver", p.logAttrs(slog.String("cause", cause))...)
}

// These bounds are far beyond what an honest group needs.
const (
	// A transfer may take graceTimeouts, and then as long as its payload takes at
	// slowestPace bytes a second. The grace lets a stalled receiver be found first.
	graceTimeouts = 2 * stallTimeouts
	slowestPace   = 10_000
	// Under a low limit on the rate, the slowest pace is that limit divided by slowestRateDivisor.
	slowestRateDivisor = 20

	// Repairs may add up to maxRepairFactor times the payload, plus spareRepairs
	// packets for a small payload.
	maxRepairFactor = 100
	spareRepairs    = 100_000
)

// transferWatchdog bounds the time and the repairs that receivers can claim.
// Reports may be forged, so nothing that they say can extend these bounds.
type transferWatchdog struct {
	grace      time.Duration
	pace       float64 // It is in bytes a second.
	packetSize int
	size       units.Size // This is the payload's size, or 0 if it was not known at the start.

	spent     time.Duration // Receivers have kept the transfer going for this long.
	countedAt time.Time
}

func newTransferWatchdog(cfg Config, now time.Time) transferWatchdog {
	pace := float64(slowestPace)
	if cfg.Rate > 0 {
		bytesPerSecond := float64(cfg.Rate) / 8
		pace = min(pace, bytesPerSecond/slowestRateDivisor)
	}
	return transferWatchdog{
		grace:      graceTimeouts * cfg.Timeout,
		pace:       pace,
		packetSize: cfg.Params.PacketSize,
		size:       units.Size(cfg.Info.Size),
		countedAt:  now,
	}
}

// excuse keeps the time since the last call of excuse or check from being counted.
func (w *transferWatchdog) excuse(now time.Time) { w.countedAt = now }

// check counts the time that has passed. It returns an error if that time, or
// that many repair packets, are too much for the payload. A payload of unknown
// size counts as what has been covered of it.
func (w *transferWatchdog) check(now time.Time, covered units.Size, repairs uint64) error {
	w.spent += now.Sub(w.countedAt)
	w.countedAt = now

	size := float64(max(w.size, covered))
	if (w.spent - w.grace).Seconds() > size/w.pace {
		return failure.Mark(errors.New("gave up: the receivers have taken too long"), failure.ErrIncomplete)
	}
	maxRepairs := maxRepairFactor*size/float64(w.packetSize) + spareRepairs
	if float64(repairs) > maxRepairs {
		return failure.Mark(errors.New("gave up: the receivers have asked for too many repairs"), failure.ErrIncomplete)
	}
	return nil
}
