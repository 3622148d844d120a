package fit

// The two phrases of one packet.
const (
	deliveredPacket = 0
	lostPacket      = 1
	singlePackets   = 2
)

const (
	// maxPhrasesToPair bounds the table of pairs, which has an entry for every two phrases.
	maxPhrasesToPair = 1024
	// phraseCost is the work for one distinct phrase, as a multiple of the work for one use of a phrase.
	phraseCost = 4
)

// phrases is a trace as a sequence of phrases, each of which stands for some consecutive
// packets. A model's matrix for a phrase is computed once however often the phrase occurs,
// which makes a pass over a long trace at least eight times as fast.
type phrases struct {
	sequence []int32
	// halves holds the two earlier phrases that each phrase joins. It is unused for the single packets.
	halves [][2]int32
}

// newPhrases joins neighbouring phrases in pairs, for as long as that saves work.
func newPhrases(lost []bool) phrases {
	p := phrases{sequence: make([]int32, len(lost)), halves: make([][2]int32, singlePackets)}
	for i, isLost := range lost {
		if isLost {
			p.sequence[i] = lostPacket
		}
	}

	for len(p.halves) <= maxPhrasesToPair {
		joined := p.paired()
		if joined.work() >= p.work() {
			break
		}
		p = joined
	}
	return p
}

func (p phrases) work() int { return len(p.sequence) + phraseCost*len(p.halves) }

// paired returns the same trace in phrases of twice the length. An odd one at the end stays as it is.
func (p phrases) paired() phrases {
	known := len(p.halves)
	numberOf := make([]int32, known*known) // Zero is a pair that has not occurred yet.
	joined := phrases{sequence: make([]int32, 0, len(p.sequence)/2+1), halves: p.halves}

	rest := p.sequence
	for ; len(rest) >= 2; rest = rest[2:] {
		number := &numberOf[int(rest[0])*known+int(rest[1])]
		if *number == 0 {
			*number = int32(len(joined.halves))
			joined.halves = append(joined.halves, [2]int32{rest[0], rest[1]})
		}
		joined.sequence = append(joined.sequence, *number)
	}
	joined.sequence = append(joined.sequence, rest...)
	return joined
}
