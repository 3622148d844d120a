package wire

import "encoding/binary"

// extensionOrigin carries [Announce].Named and [Announce].Batch.
const extensionOrigin = 5

// Batch places a transfer in a feed, which is all that is sent from one watched
// folder. A feed numbers its files from 0, in the order of sending.
type Batch struct {
	// Feed is the id of the feed's [Heartbeat] messages. It is 0 if the transfer is in no feed.
	Feed TransferID
	// First is the number of the transfer's first file. If the transfer fails
	// at the sender, the next one starts at the same number.
	First uint64
	// Files is how many files the transfer holds. Folders do not count.
	Files uint32
	// Revised says that the feed has sent other versions of these files before.
	Revised bool
}

// InFeed reports whether the transfer comes from a watched folder.
func (b Batch) InFeed() bool { return b.Feed != 0 }

// appendOrigin appends the extension that says where a payload comes from, if there is anything to say.
func (a *Announce) appendOrigin(b []byte) []byte {
	inFeed := a.Batch.InFeed()
	if !a.Named && !inFeed {
		return b
	}

	var buffer [maxExtension]byte
	content := appendNumbers(buffer[:0], packFlags(a.Named, inFeed, inFeed && a.Batch.Revised))
	if inFeed {
		content = binary.BigEndian.AppendUint64(content, uint64(a.Batch.Feed))
		content = appendNumbers(content, a.Batch.First, uint64(a.Batch.Files))
	}
	return appendExtension(b, extensionOrigin, content)
}

// parseOrigin reads what appendOrigin wrote, and reports whether that was well formed.
func (a *Announce) parseOrigin(r reader) bool {
	var inFeed, revised bool
	r.flags(&a.Named, &inFeed, &revised)
	if inFeed {
		a.Batch.Feed = TransferID(r.fixed64())
		a.Batch.First = r.upTo(maxCount)
		a.Batch.Files = r.uint32()
		a.Batch.Revised = revised
		r.require(a.Batch.InFeed())
	}
	return !r.failed
}
