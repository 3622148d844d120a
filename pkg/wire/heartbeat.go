package wire

import "time"

// typeHeartbeat is the type of a [Heartbeat].
const typeHeartbeat = 8

// Heartbeat shows that the sender of a feed is running, and says what it has
// sent. Its datagram has the feed's id in place of a transfer's: see [Batch].
type Heartbeat struct {
	// Name tells the feed from others, for people.
	Name string
	// Interval is the time between two heartbeats.
	Interval time.Duration
	// Sent is how many files the feed has sent, in transfers that are over.
	Sent uint64
	// First is the number of the first of Files.
	First uint64
	// Files are some of the files that were sent, with consecutive numbers below Sent.
	Files []SentFile
}

// SentFile is a file that a feed has sent.
type SentFile struct {
	// Path leads from the watched folder to the file, with slashes. It is for
	// people to read, and a sender may shorten a long one.
	Path string
	// Size is the file's length in bytes.
	Size uint64
	// ModTime is when the file was last modified.
	ModTime time.Time
}

func (*Heartbeat) kind() byte { return typeHeartbeat }

func (h *Heartbeat) append(b []byte) []byte {
	b = appendText(b, h.Name)
	b = appendNumbers(b, microseconds(h.Interval), h.Sent, h.First, uint64(len(h.Files)))
	for _, f := range h.Files {
		b = appendText(b, f.Path)
		b = appendNumbers(b, f.Size)
		b = appendTime(b, f.ModTime)
	}
	return b
}

func (h *Heartbeat) parse(r reader) bool {
	h.Name = r.text(h.Name)
	h.Interval = r.duration()
	h.Sent = r.upTo(maxCount)
	h.First = r.upTo(h.Sent)

	count := r.length()
	r.require(uint64(count) <= h.Sent-h.First)
	h.Files = nil
	for len(h.Files) < count && !r.failed {
		var f SentFile
		f.Path = r.text("")
		f.Size = r.uint64()
		f.ModTime = r.time()
		h.Files = append(h.Files, f)
	}
	return r.end()
}
