package trace

import (
	"errors"
	"fmt"
	"math"
	"time"
)

const (
	// maxCaptureRepeats is the longest run of duplicates that a capture may have. One that
	// covers several interfaces shows each batch of up to 128 packets again on each.
	maxCaptureRepeats = 128

	// minSmallSteps is how many small steps show that numbers are a counter's, and not chance.
	minSmallSteps = 2
	// trialSteps is how many steps a stream has to show that, before its numbers are no longer kept.
	trialSteps = 1000

	// maxUnjoinedBytes is the largest UDP payload in an Ethernet frame.
	maxUnjoinedBytes = 1472
)

// stream is the datagrams of a capture that may be one flow.
type stream struct {
	key   streamKey
	began int // the number of its first frame

	numbers *sequence
	// These count the steps from one number to the next by their size.
	stepsOfOne, smallSteps, largeSteps int

	// first and last are the numbers of the first and last packets that the sender is known
	// to have sent during the capture, whether or not they arrived.
	first, last int64

	// shortest is the length of the shortest datagram, and longestCut that of the longest
	// of which the capture has only the start.
	shortest, longestCut int
	fragmented           bool
}

func newStream(key streamKey, frame int) *stream {
	return &stream{
		key:      key,
		began:    frame,
		numbers:  newSequence("packet", repeatLimit{least: maxCaptureRepeats}),
		first:    math.MaxInt64,
		last:     math.MinInt64,
		shortest: math.MaxInt,
	}
}

func (s *stream) String() string {
	name := fmt.Sprintf("%s from %s to %s", s.key.protocol.name, s.key.route.from, s.key.route.to)
	switch s.key.protocol {
	case rtp:
		return fmt.Sprintf("%s, SSRC %#08x", name, s.key.stream)
	case rlncast, sealedRlncast:
		return fmt.Sprintf("%s, transfer %016x", name, s.key.stream)
	}
	return name
}

// add takes a datagram with data.
func (s *stream) add(d datagram, raw uint32, frame int, now time.Duration) {
	if s.largeSteps > trialSteps && !s.counts() {
		return
	}
	number := s.numbers.nearest(uint64(raw), s.key.protocol.bits)
	if s.numbers.count > 0 {
		s.countStep(number - s.numbers.previous.number)
	}
	s.numbers.add(arrival{number: number, place: frame, time: now})

	s.fragmented = s.fragmented || d.fragmented
	s.shortest = min(s.shortest, d.length)
	if len(d.payload) < d.length {
		s.longestCut = max(s.longestCut, d.length)
	}
}

func (s *stream) countStep(step int64) {
	if step == 1 {
		s.stepsOfOne++
	}
	switch {
	case step > maxMisorder || step < -maxMisorder:
		s.largeSteps++
	case step != 0:
		s.smallSteps++
	}
}

// counts reports whether the stream's numbers are those of a counter.
func (s *stream) counts() bool {
	if s.key.protocol.distinctive {
		return s.numbers.count > 0
	}
	return s.smallSteps >= minSmallSteps && s.smallSteps > s.largeSteps
}

// addControl takes a sealed message without data, which has a place in the same count.
// That place may be far ahead, since the sender sets aside the numbers of a whole block.
func (s *stream) addControl(raw uint32) {
	s.numbers.seen.add(s.numbers.nearest(uint64(raw), s.key.protocol.bits))
}

// addAnnounced takes the sender's count of the Data messages that it has sent.
func (s *stream) addAnnounced(sent uint64) {
	next := s.numbers.nearest(uint64(uint32(sent)), s.key.protocol.bits)
	s.first = min(s.first, next)
	s.last = max(s.last, next-1)
}

// greet notes that the capture saw an iperf3 test begin, so it covers the packets from number 1 on.
func (s *stream) greet() {
	if s.numbers.count == 0 {
		s.first = 1
	}
}

func (s *stream) trace() ([]bool, error) {
	if s.fragmented {
		return nil, errors.New("its datagrams are split into IP fragments, so their numbers do not count packets: " +
			"send datagrams that fit the link, as with iperf3 -l 1400")
	}
	if s.hidesDatagrams() {
		return nil, errors.New("offload has joined several datagrams in one packet, and the snap length cut off all but " +
			"the first: capture whole packets, as with tcpdump -s 0")
	}
	if err := s.numbers.check(); err != nil {
		return nil, err
	}
	return s.numbers.seen.missing(min(s.first, s.numbers.lowest.number), max(s.last, s.numbers.highest.number))
}

// hidesDatagrams reports whether the parts that were not captured hold further datagrams,
// which would pass for lost.
func (s *stream) hidesDatagrams() bool {
	unevenBatches := s.key.protocol.fixedSize && s.longestCut >= 2*s.shortest
	evenBatches := s.longestCut > maxUnjoinedBytes && s.stepsOfOne == 0
	return unevenBatches || evenBatches
}
