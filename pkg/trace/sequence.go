package trace

import (
	"fmt"
	"time"
)

const (
	// maxDropout and maxMisorder are the longest steps forward and back that always pass
	// for loss and reordering. The values are those of RFC 3550, appendix A.1.
	maxDropout  = 3000
	maxMisorder = 100

	// maxRateRise is how many times its mean rate a sender may have had during an outage.
	maxRateRise = 10

	wordBits = 64
)

// numberSet is a set of packet numbers. It is a sparse bitmap, so a stray number far
// from the others costs no memory.
type numberSet map[int64]uint64

// add puts n in the set, and reports whether it is new.
func (s numberSet) add(n int64) bool {
	index := int64(uint64(n) / wordBits)
	bit := uint64(1) << (uint64(n) % wordBits)
	word := s[index]
	s[index] = word | bit
	return word&bit == 0
}

// missing returns, for each number from first to last, whether the set lacks it.
func (s numberSet) missing(first, last int64) ([]bool, error) {
	if last-first >= MaxPackets {
		return nil, errTooLong
	}

	lost := make([]bool, last-first+1)
	var word uint64
	for i := range lost {
		n := uint64(first + int64(i))
		if i == 0 || n%wordBits == 0 {
			word = s[int64(n/wordBits)]
		}
		lost[i] = word>>(n%wordBits)&1 == 0
	}
	return lost, nil
}

// arrival is a packet's number, and where the file has it.
type arrival struct {
	// number is unwrapped: it keeps growing when the sender's counter starts again at 0.
	number int64
	// place is the number of the line, or of the packet in a capture.
	place int
	// time is zero if the file does not give one.
	time time.Duration
}

// jump is a step over numbers that had not been seen.
type jump struct {
	from, to arrival
	skipped  int64
}

// repeatLimit bounds how many old numbers may come again, in rising order, before the counter
// is taken to have restarted.
type repeatLimit struct {
	least, most int
}

// after returns the limit once there are that many numbers. Between its bounds it is a third of
// them, so that a short run which is played twice is noticed too.
func (l repeatLimit) after(count int64) int {
	return max(l.least, int(min(count/3, int64(l.most))))
}

// sequence collects the numbers of one flow, and notices when they cannot all come from
// one run of one counter.
type sequence struct {
	// placeName is "line" or "packet".
	placeName string
	allowed   repeatLimit

	seen            numberSet
	count           int64 // the numbers in seen
	lowest, highest arrival
	previous        arrival

	repeats     int
	firstRepeat jump
	restart     *jump

	forward   []jump // the steps forward that exceed maxDropout
	backward  jump   // the longest step below the lowest number
	longestUp int64  // the most numbers that a step forward has skipped
}

func newSequence(placeName string, allowed repeatLimit) *sequence {
	return &sequence{placeName: placeName, allowed: allowed, seen: numberSet{}}
}

// nearest returns the unwrapped number, closest to the highest so far, that a counter of
// that many bits shows as raw.
func (s *sequence) nearest(raw uint64, bits int) int64 {
	if s.count == 0 {
		return int64(raw)
	}
	unused := wordBits - bits
	step := (int64(raw) - s.highest.number) << unused >> unused
	return s.highest.number + step
}

func (s *sequence) add(a arrival) {
	if s.count == 0 {
		s.lowest = a
		s.highest = a
	}
	isNew := s.seen.add(a.number)
	if isNew {
		s.count++
	}
	s.watchForRestart(a, isNew)

	if skipped := a.number - s.highest.number - 1; skipped >= 0 {
		if skipped > maxDropout {
			s.forward = append(s.forward, jump{from: s.highest, to: a, skipped: skipped})
		}
		s.longestUp = max(s.longestUp, skipped)
		s.highest = a
	}
	if skipped := s.lowest.number - a.number - 1; skipped >= 0 {
		if skipped > s.backward.skipped {
			s.backward = jump{from: s.previous, to: a, skipped: skipped}
		}
		s.lowest = a
	}
	s.previous = a
}

// watchForRestart looks for a second pass over the same numbers. Taking it for duplicates
// would let each pass hide the losses of the other.
func (s *sequence) watchForRestart(a arrival, isNew bool) {
	if a.number > s.highest.number || a.number < s.previous.number {
		s.repeats = 0
		s.firstRepeat = jump{from: s.previous, to: a}
	}
	if isNew || a.number == s.previous.number {
		return
	}
	s.repeats++
	if s.repeats > s.allowed.after(s.count) && s.restart == nil {
		restart := s.firstRepeat
		s.restart = &restart
	}
}

// checkRestart returns an error if the counter started again.
func (s *sequence) checkRestart() error {
	if s.restart == nil {
		return nil
	}
	return fmt.Errorf("%s %d: the sequence numbers go back by %d and repeat, as if the sender had started again: "+
		"split the file there", s.placeName, s.restart.to.place, s.restart.from.number-s.restart.to.number)
}

// check returns an error if the counter started again, or made a jump that loss and
// reordering do not explain.
func (s *sequence) check() error {
	if err := s.checkRestart(); err != nil {
		return err
	}
	if s.backward.skipped > max(maxMisorder, s.count) {
		return s.jumpError(s.backward)
	}

	packetsInOutages := int64(0)
	timeInOutages := time.Duration(0)
	for _, j := range s.forward {
		packetsInOutages += j.skipped
		timeInOutages += j.to.time - j.from.time
	}
	packets := s.highest.number - s.lowest.number - packetsInOutages
	elapsed := s.highest.time - s.lowest.time - timeInOutages

	for _, j := range s.forward {
		// Without a clock, an outage may be as long as everything that arrived.
		believable := float64(s.count)
		if elapsed > 0 {
			pause := j.to.time - j.from.time
			believable = maxRateRise * float64(packets) * pause.Seconds() / elapsed.Seconds()
		}
		if float64(j.skipped) > believable {
			return s.jumpError(j)
		}
	}
	return nil
}

func (s *sequence) jumpError(j jump) error {
	return fmt.Errorf("%s %d: the sequence numbers jump by %+d, which is too far to be loss or reordering: "+
		"split the file there, or keep one sender's packets only", s.placeName, j.to.place, j.to.number-j.from.number)
}
