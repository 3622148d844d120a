package receiver

import (
	"time"

	"github.com/rlncast/rlncast/pkg/wire"
)

const (
	// sequenceWindow is how far behind the newest packet another is still told from a duplicate.
	sequenceWindow = 1 << 14
	// retireBatch is how many packets leave a full window at once, so that the
	// meter is given whole runs and is not called for every packet.
	retireBatch = sequenceWindow / 8
	// maxRun keeps the length of a run within an int of 32 bits.
	maxRun = 1 << 30
)

// order is where a packet stands among those before it.
type order uint8

const (
	inOrder   order = iota
	late            // A packet that was sent after it came first.
	duplicate       // It has arrived before.
	tooOld          // It is behind the window, so it may be late or a duplicate.
)

// fate is what became of a packet.
type fate uint8

const (
	erased fate = iota
	arrived
	overflowed // It was lost in this receiver's socket.
)

// runMeter is told of the runs of packets that were lost or that arrived, in the order of sending.
type runMeter interface {
	Run(lost bool, n int)
}

// sequence follows the fate of every data packet in the order of sending, and
// tells the meter as each leaves the window.
type sequence struct {
	meter runMeter

	// The window is a ring that holds the packets from bottom up to, but not including, top.
	fates  [sequenceWindow]fate
	bottom uint64
	top    uint64

	heard   uint64 // 1 + the highest sequence number that arrived
	heardAt time.Time

	socketDrops uint64 // the socket's total, when it was last seen
	overflows   uint32 // gaps that have been blamed on the socket
	reordering  uint64 // the most packets that have overtaken one

	received   uint64
	missing    uint64 // packets that have not arrived, for whatever reason
	overflowed uint64 // those of the missing packets that the socket lost
}

// startAt moves an empty window to packet n.
func (s *sequence) startAt(n uint64) {
	s.bottom = n
	s.top = n
}

// arrive records a packet by the low half of its sequence number, given the socket's drops so far.
func (s *sequence) arrive(now time.Time, low uint32, socketDrops uint64) order {
	// The whole number is the one with that low half that is nearest to top.
	distance := int32(low - uint32(s.top))
	whole := int64(s.top) + int64(distance)
	if whole < int64(s.bottom) {
		return tooOld
	}
	n := uint64(whole)

	result := inOrder
	switch {
	case n >= s.top:
		s.skipTo(n, socketDrops)
		s.push(arrived)
	case s.fates[n%sequenceWindow] == arrived:
		return duplicate
	default:
		s.fillGap(n)
		result = late
	}

	s.received++
	if n >= s.heard {
		s.heard = n + 1
		s.heardAt = now
	}
	return result
}

// fillGap records that packet n, which was counted as missing, has arrived after all.
func (s *sequence) fillGap(n uint64) {
	f := &s.fates[n%sequenceWindow]
	if *f == overflowed {
		s.overflowed--
	}
	*f = arrived
	s.missing--
	s.reordering = max(s.reordering, s.top-n)
}

// skipTo records that the packets from top up to n have not arrived. A gap
// that comes with drops in the socket is blamed on them.
func (s *sequence) skipTo(n, socketDrops uint64) {
	socketDropped := socketDrops != s.socketDrops
	s.socketDrops = socketDrops
	if n <= s.top {
		return
	}

	gap := n - s.top
	s.missing += gap
	f := erased
	if socketDropped {
		f = overflowed
		s.overflowed += gap
		s.overflows++
	}

	if gap > sequenceWindow {
		s.flush()
		s.reportRun(f, gap-sequenceWindow)
		s.startAt(n - sequenceWindow)
	}
	for s.top < n {
		s.push(f)
	}
}

func (s *sequence) push(f fate) {
	if s.top-s.bottom == sequenceWindow {
		s.retireUpTo(s.bottom + retireBatch)
	}
	s.fates[s.top%sequenceWindow] = f
	s.top++
}

// flush gives the meter the whole window.
func (s *sequence) flush() { s.retireUpTo(s.top) }

// retireUpTo moves the packets below end out of the window, and to the meter.
func (s *sequence) retireUpTo(end uint64) {
	for s.bottom < end {
		from := s.bottom
		f := s.fates[from%sequenceWindow]
		for s.bottom < end && s.fates[s.bottom%sequenceWindow] == f {
			s.bottom++
		}
		s.reportRun(f, s.bottom-from)
	}
}

// reportRun leaves out what the socket lost, which says nothing of the network.
func (s *sequence) reportRun(f fate, n uint64) {
	if f != overflowed {
		s.meter.Run(f == erased, int(min(n, maxRun)))
	}
}

// describe fills in what a report to the sender says of the packets.
func (s *sequence) describe(now time.Time, status *wire.Status) {
	status.Heard = s.heard
	status.Through = s.top
	status.Received = s.received
	status.Overflowed = s.overflowed

	status.Hold = 0
	if s.heard > 0 {
		status.Hold = now.Sub(s.heardAt)
	}
}

// maxLeap is how far beyond the last announcement or packet another is believed. It
// allows for several announcements in a row that are lost, with all packets between them.
const maxLeap = 4096

// plausible reports whether a packet may be the sender's. One that is forged could otherwise move the window away for good.
func (s *sequence) plausible(low uint32) bool { return int32(low-uint32(s.top)) < maxLeap }

// returnTo moves the window back to an announcement's count of packets, if it is further
// ahead than reordering explains. Forgeries have then moved it, and the sender could
// learn nothing more of loss or round trips.
func (s *sequence) returnTo(sent uint64) {
	if s.top <= sent+maxLeap {
		return
	}
	s.missing -= min(s.missing, s.top-sent)
	s.overflowed = min(s.overflowed, s.missing)
	s.heard = min(s.heard, sent)
	s.startAt(sent)
}
