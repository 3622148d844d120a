package sender

import (
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/pkg/units"
	"github.com/rlncast/rlncast/pkg/wire"
)

// untilStopped is the number of passes of a transfer that repeats for ever.
const untilStopped = 0

// schedule walks through the payload, pass by pass. It borrows generations from
// the source, and remembers what has been sent of each.
type schedule struct {
	*form
	content    content
	interleave int
	maxPasses  int

	size   payloadSize
	final  bool // The source has read the whole payload, so the digest is known.
	digest payload.Digest

	floor    uint32     // The generations below it cannot be sent again.
	frontier uint32     // The first transmissions of the generations below it are over.
	cursor   uint32     // This is the next generation of the present pass.
	covered  units.Size // The present pass has come this far, counting padding.
	passes   int        // This many passes are over.
	omega    int        // This was the overhead of the latest block of a pass.

	generations generationTable
	// starved says that the latest block had to wait for the source, or was cut short by it.
	starved bool
	// postponed is the start of a block whose rest the source is fetching. It stays
	// borrowed, since the source may keep fewer generations by itself than a block has.
	postponed []segment
}

func newSchedule(cfg Config, f *form, maxPasses int) *schedule {
	content := f.content()
	return &schedule{
		form:        f,
		content:     content,
		interleave:  cfg.Interleave,
		maxPasses:   maxPasses,
		size:        content.initialSize(),
		omega:       cfg.Omega,
		generations: generationTable{k: cfg.Params.K},
	}
}

// fallBack starts again in the plain form, after that many packets. The digest and the delays are kept.
func (s *schedule) fallBack(sent uint64) {
	s.releasePostponed()
	s.form.fallBack(sent)
	s.content = s.form.content()
	s.size = s.content.initialSize()

	s.floor = 0
	s.frontier = 0
	s.cursor = 0
	s.covered = 0
	s.passes = 0
	s.generations.restart()
}

// startRound makes the packed form go on with some extents, as a pass of its own.
func (s *schedule) startRound(wanted []payload.Extent) {
	s.packer.Pack(wanted)
	s.covered = 0
	s.passes = 0
}

// startWholeRound packs all of the payload.
func (s *schedule) startWholeRound() {
	var all payload.Extents
	all.Add(payload.SpaceOf(s.info.Size).Payload)
	s.startRound(all.Runs())
}

// learnEnd reports true once, when the source has just read the payload to its end.
func (s *schedule) learnEnd() bool {
	if s.final {
		return false
	}
	end, known := s.source.End()
	if !known {
		return false
	}
	s.final = true
	s.size = payloadSize{known: true, bytes: end.Size, generations: end.Generations}
	s.digest = end.Digest
	return true
}

// hasNewData reports whether the present pass has generations to go.
func (s *schedule) hasNewData() bool { return s.cursor < s.passEnd() }

// passEnd returns the first generation that the present pass is known not to have.
func (s *schedule) passEnd() uint32 { return s.content.passEnd(s.size) }

// passOver reports whether every generation of the present pass has been sent.
func (s *schedule) passOver() bool { return s.frontier >= s.passEnd() }

// finished reports whether the last pass is over.
func (s *schedule) finished() bool { return s.maxPasses != untilStopped && s.passes >= s.maxPasses }

// mayStop reports whether stopping now is the planned end, as it is for a
// transfer that repeats until it is stopped, once it has been through the payload.
func (s *schedule) mayStop() bool { return s.maxPasses == untilStopped && s.passes > 0 }

// deadline returns how many packets a full generation gets in a pass.
func (s *schedule) deadline() int { return s.layout.K + s.omega }

// progress returns how much of the payload the present pass has reached.
func (s *schedule) progress() units.Size {
	if !s.size.known {
		return s.covered
	}
	return min(s.covered, units.Size(s.size.bytes))
}

// advance takes note that all before the cursor has been sent. At the end of a
// pass it starts the next, if there is one.
func (s *schedule) advance() {
	s.starved = false
	s.frontier = max(s.frontier, s.cursor)
	if s.hasNewData() || s.finished() {
		return
	}

	s.passes++
	if s.content.needsDigestAfterPass() {
		s.source.Hurry()
	}
	if !s.finished() {
		s.cursor = 0
		s.covered = 0
	}
}

// skipUnwanted moves the cursor past what no active receiver needs. It returns
// where the next block has to end so as to hold nothing unwanted.
func (s *schedule) skipUnwanted(active []*peer) (limit uint32) {
	if next, skipped := s.content.skipUnwanted(s.cursor, active); next > s.cursor {
		s.cursor = next
		s.covered += skipped
		s.advance()
	}

	end := min(s.cursor+uint32(s.interleave), s.passEnd())
	for g := s.cursor + 1; g < end; g++ {
		if next, _ := s.content.skipUnwanted(g, active); next != g {
			return g
		}
	}
	return end
}

// forgetBelow says that no generation below g is needed any more.
func (s *schedule) forgetBelow(g uint32) {
	if floor := s.content.floor(g); floor > s.floor {
		s.floor = floor
		s.source.Forget(floor)
		s.generations.trim(floor)
	}
}

// passOverStream moves a stream on to generation g without sending what lies before it. Nothing may be borrowed.
func (s *schedule) passOverStream(g uint32) {
	if g <= s.floor || g < s.cursor {
		return
	}
	s.floor = g
	s.frontier = g
	s.cursor = g
	s.source.Forget(g)
	s.generations.restart()
	s.generations.base = g
}

// borrow returns a segment of generation g that has no packets yet, to be given
// to release. It reports false if the source has to fetch g first.
func (s *schedule) borrow(g uint32) (segment, bool) {
	source := s.source.Get(g)
	seg := segment{numbering: s.numbering, generation: g, source: source, k: len(source) / s.layout.PacketSize}
	return seg, source != nil
}

// markSent records that a block ends with the transfer's nth packet.
func (s *schedule) markSent(block []segment, n uint64) {
	if block[0].purpose() != forParity {
		s.generations.markSent(block, n)
	}
}

// release gives a block's generations of data back to the source, and returns the emptied slice.
func (s *schedule) release(block []segment) []segment {
	for _, seg := range block {
		if seg.purpose() != forParity {
			s.source.Done(seg.generation)
		}
	}
	return block[:0]
}

func (s *schedule) releasePostponed() { s.postponed = s.release(s.postponed) }

// takePostponed appends the start of a block that has waited too long for its rest to an empty slice.
func (s *schedule) takePostponed(block []segment) []segment {
	block = append(block, s.postponed...)
	s.postponed = s.postponed[:0]
	return block
}

// borrowBlock appends the next generations of the pass, up to limit, to an
// empty slice. Unless that stays empty, commitBlock has to follow.
func (s *schedule) borrowBlock(block []segment, limit uint32) []segment {
	for g := s.cursor; g < limit && len(block) < s.interleave; g++ {
		seg, ready := s.borrow(g)
		if !ready {
			s.starved = true
			break
		}
		block = append(block, seg)
	}

	if s.starved && !s.content.sendsPartialBlocks() {
		s.releasePostponed()
		s.postponed = append(s.postponed, block...)
		return block[:0]
	}
	return block
}

// commitBlock gives each generation of a borrowed block omega packets more than
// it has source packets, and moves the cursor past the block.
func (s *schedule) commitBlock(block []segment, omega int) {
	s.releasePostponed()
	s.omega = omega
	for i := range block {
		seg := &block[i]
		seg.count = seg.k + omega
		if s.passes == 0 {
			seg.deadline = seg.count
		}
		s.generations.assignIndexes(seg)
		s.cover(seg)
	}
	s.cursor += uint32(len(block))
}

// cover takes the pass's progress past a generation.
func (s *schedule) cover(seg *segment) {
	if s.packed {
		s.covered = max(s.covered, s.packer.Reached(seg.generation))
		return
	}
	s.covered += units.Size(len(seg.source))
}

func (s *schedule) milestone() milestone {
	if !s.packed {
		return milestone{}
	}
	return milestone{packed: true, roundOver: s.passOver()}
}

func (s *schedule) fillAnnouncement(a *wire.Announce) {
	s.form.fillAnnouncement(a)
	a.RoundOver = s.packed && s.passOver()
	a.Size = s.size.bytes
	a.Floor = s.floor
	a.Frontier = s.frontier
	a.Deadline = uint16(s.deadline())
	if s.final {
		a.Final = true
		a.Generations = s.size.generations
		a.Digest = s.digest
	}
}
