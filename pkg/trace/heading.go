package trace

import (
	"regexp"
	"slices"
	"strings"

	"github.com/rlncast/rlncast/internal/text/textfile"
)

// These are the words by which a heading says what its column holds.
var (
	lossWords = strings.Fields("lost loss losses drop drops dropped erased erasure erasures missing missed timeout")
	// deliveryWords suggest that 1 means delivered.
	deliveryWords = strings.Fields("received receive reception recv rcvd rx delivered delivery arrived ok success ack acked")
	// outcomeWords say that a column holds each packet's fate, but not which way round.
	outcomeWords = strings.Fields("status state result outcome flag value valid")
	negations    = strings.Fields("no not non")
	// fillerWords add nothing to a heading, as in "is_lost".
	fillerWords = strings.Fields("is was packet packets pkt frame")

	sequenceWords = strings.Fields("seq seqs sequence seqno seqnr seqnum seqnumber seqid sequencenumber sn fcnt")
	// counterWords may name sequence numbers, if the column looks like them.
	counterWords = strings.Fields("packet pkt id counter")
	// flowWords name a column that tells one flow from another.
	flowWords = strings.Fields("ssrc flow stream src source sender receiver host node device")
)

var (
	// word matches one word of a heading, also in snake_case and camelCase.
	word = regexp.MustCompile(`\p{Lu}?\p{Ll}+|\p{Lu}+|\p{L}+`)
	// legend matches a title's explanation of the digit 1, as in "1 = lost".
	legend = regexp.MustCompile(`\b1 ?(?:=|:|means|is|for) ?(\p{L}+)`)
)

// words returns the words of a heading, in lower case.
func words(heading string) []string {
	found := word.FindAllString(heading, -1)
	for i := range found {
		found[i] = strings.ToLower(found[i])
	}
	return found
}

// mentions reports whether a heading has any word of the vocabulary.
func mentions(heading string, vocabulary []string) bool {
	return slices.ContainsFunc(words(heading), func(w string) bool { return slices.Contains(vocabulary, w) })
}

// namesLoss reports whether a heading says "lost" and nothing else.
func namesLoss(heading string) bool {
	rest := slices.DeleteFunc(words(heading), func(w string) bool { return slices.Contains(fillerWords, w) })
	return len(rest) == 1 && slices.Contains(lossWords, rest[0]) && !strings.ContainsAny(heading, "%0123456789")
}

func namesSequence(heading string) bool { return mentions(heading, sequenceWords) }

// suggestsDelivery reports whether 1 seems to mean delivered under that heading or title.
func suggestsDelivery(heading string) bool {
	if explained := legend.FindStringSubmatch(heading); explained != nil {
		heading = explained[1]
	}
	if mentions(heading, lossWords) {
		found := words(heading)
		return len(found) > 1 && slices.Contains(negations, found[0])
	}
	return mentions(heading, deliveryWords)
}

// findColumn returns the first column whose heading passes the test, or -1.
func findColumn(heading textfile.Row, test func(string) bool) int {
	return slices.IndexFunc(heading.Cells, test)
}
