package sender

import (
	"math"

	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/pkg/units"
	"github.com/rlncast/rlncast/pkg/wire"
)

// smallDeficitDivisor makes a deficit of up to a quarter of a generation cheap
// enough to repair at once, however old the generation is.
const smallDeficitDivisor = 4

// payloadSize is the length of a payload.
type payloadSize struct {
	known bool
	bytes uint64 // It is 0 while the size is unknown.
	// While the size is unknown, generations is the most that there can be.
	generations uint32
}

// content holds the rules that depend on the kind of payload.
type content interface {
	// initialSize returns what is known of the size before the payload is read.
	initialSize() payloadSize
	// passEnd returns the first generation that the present pass is known not to have.
	passEnd(size payloadSize) uint32
	// needsDigestAfterPass reports whether receivers will be waiting for the digest once the present pass is over.
	needsDigestAfterPass() bool
	// waitsForSlowest reports whether all receivers have to advance together.
	waitsForSlowest() bool
	// sendsPartialBlocks reports whether a block may go out with only those of
	// its generations that the source has ready.
	sendsPartialBlocks() bool
	// floor returns the first generation to keep, given the first that is still needed.
	floor(firstNeeded uint32) uint32

	// newDataLimit returns the first generation that the group cannot take yet.
	newDataLimit(group *survey) uint32
	// skipUnwanted returns the first generation from g on that is worth sending
	// to the active receivers, and how many bytes that passes over.
	skipUnwanted(g uint32, active []*peer) (next uint32, skipped units.Size)
	// urgentBelow returns the generation below which a need is repaired ahead of
	// new data. The need starts age generations before the frontier.
	urgentBelow(p *peer, need wire.Need, age uint32) uint32
}

// sizedContent is a file or a tree in the plain form. Any part of it can be read
// again, so a receiver that falls behind is served later.
type sizedContent struct {
	layout      payload.Layout
	placement   payload.Placement
	manifestEnd uint32 // The generations below it hold a tree's manifest.
}

func newSizedContent(info payload.Info, layout payload.Layout) *sizedContent {
	placement := layout.Place(info.Size)
	return &sizedContent{
		layout:      layout,
		placement:   placement,
		manifestEnd: placement.Covering(int64(info.Manifest)),
	}
}

func (*sizedContent) passEnd(size payloadSize) uint32 { return size.generations }

func (*sizedContent) needsDigestAfterPass() bool { return true }

func (c *sizedContent) initialSize() payloadSize {
	return payloadSize{
		known:       true,
		bytes:       uint64(c.placement.Size()),
		generations: c.placement.Generations(),
	}
}

func (*sizedContent) waitsForSlowest() bool { return false }

// Blocks are kept whole, so that their depth is what was announced.
func (*sizedContent) sendsPartialBlocks() bool { return false }

func (*sizedContent) floor(uint32) uint32 { return 0 }

func (*sizedContent) newDataLimit(group *survey) uint32 { return group.highestLimit }

// Generations that every receiver kept from an earlier run are skipped.
func (c *sizedContent) skipUnwanted(g uint32, active []*peer) (next uint32, skipped units.Size) {
	next = c.placement.Generations()
	for _, p := range active {
		next = min(next, p.nextNeed(g))
		if next == g {
			return g, 0
		}
	}
	return next, units.Size(c.placement.Extent(next).Offset - c.placement.Extent(g).Offset)
}

// A need is urgent if it costs little, and holds the receiver's memory or its
// output until it is met. The manifest always is, as the files depend on it.
func (c *sizedContent) urgentBelow(p *peer, need wire.Need, age uint32) uint32 {
	recent := age <= c.layout.Window()
	small := int(need.Deficit) <= c.layout.K/smallDeficitDivisor
	if !p.behind() && !lacksAll(need) && (recent || small) {
		return math.MaxUint32
	}
	return c.manifestEnd
}

// packedContent is a file or a tree in the packed form. Its generations are repaired
// like those of the plain form, but their number is known only round by round.
type packedContent struct {
	*sizedContent
	packer       payload.Packer
	manifestSize int64
}

func newPackedContent(info payload.Info, layout payload.Layout, packer payload.Packer) packedContent {
	sized := newSizedContent(info, layout)
	if sized.manifestEnd > 0 {
		sized.manifestEnd++ // The records' headers may push the manifest into one more generation.
	}
	return packedContent{sizedContent: sized, packer: packer, manifestSize: int64(info.Manifest)}
}

func (c packedContent) initialSize() payloadSize {
	size := c.sizedContent.initialSize()
	size.generations = payload.MaxGenerations
	return size
}

func (c packedContent) passEnd(size payloadSize) uint32 {
	if generations, over := c.packer.Round(); over {
		return generations
	}
	return size.generations
}

// A round of only the manifest, the sample or the index comes before the rounds that read the payload.
func (c packedContent) needsDigestAfterPass() bool {
	generations, _ := c.packer.Round()
	return generations > 0 && c.packer.Reached(generations-1) > units.Size(c.manifestSize)
}

// A round has only what some receiver has asked for.
func (packedContent) skipUnwanted(g uint32, _ []*peer) (next uint32, skipped units.Size) { return g, 0 }

// streamContent is a payload of unknown size that can be read only once. Only a
// window of it is in memory, and that cannot move past any receiver's needs.
type streamContent struct{}

func (streamContent) initialSize() payloadSize {
	return payloadSize{generations: payload.MaxStreamGenerations}
}

func (streamContent) passEnd(size payloadSize) uint32 { return size.generations }

func (streamContent) needsDigestAfterPass() bool { return true }

func (streamContent) waitsForSlowest() bool { return true }

// The rest of a block may not come for a long time.
func (streamContent) sendsPartialBlocks() bool { return true }

func (streamContent) floor(firstNeeded uint32) uint32 { return firstNeeded }

func (streamContent) newDataLimit(group *survey) uint32 { return group.lowestLimit }

// No receiver can have kept any of a stream.
func (streamContent) skipUnwanted(g uint32, _ []*peer) (next uint32, skipped units.Size) { return g, 0 }

// Every need holds up the window.
func (streamContent) urgentBelow(*peer, wire.Need, uint32) uint32 { return math.MaxUint32 }
