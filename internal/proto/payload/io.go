package payload

import (
	"errors"

	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/units"
)

// ErrNoScratch is wrapped by the error of a Spill that has nowhere to write.
// The transfer can go on without the record.
var ErrNoScratch = errors.New("there is no scratch space for unfinished generations")

// Source supplies a sender with generations. No method blocks: one that has
// no answer yet says so, and the source wakes its owner when it has. One
// goroutine calls it.
type Source interface {
	// Get returns generation g, a whole number of packets, or nil if it is not
	// in memory yet, in which case it is fetched. The bytes stay valid until
	// the matching Done. Generations that follow g are read ahead.
	Get(g uint32) []byte
	// Done undoes one Get that returned bytes.
	Done(g uint32)
	// Forget promises that no generation below g is asked for again. A Stream
	// reads at most Layout.Window generations beyond it; others ignore it.
	Forget(g uint32)
	// Hurry asks for End as soon as possible. Otherwise the digest is computed
	// a little ahead of Get, so that a disk is read once.
	Hurry()
	// End reports false until the whole payload has been read.
	End() (End, bool)
	// Err returns the first read error, or a change to the source. It is sticky.
	Err() error
}

// Generation is a generation of full rank on its way to a Sink. Its methods
// may be called from any one goroutine.
type Generation interface {
	// Decode does the arithmetic and returns the source packets, back to back.
	Decode() []byte
	// Release ends the life of the bytes. It is called exactly once, and
	// without waiting for any other generation.
	Release()
}

// Phase is how far a Sink has come.
type Phase uint8

// The phases of a Sink.
const (
	Preparing Phase = iota // It is looking at what the destination holds. Put is not allowed.
	Receiving              // It takes generations, and Held is valid.
	Verified               // The copy is checked, synced and under its final name.
	Failed                 // It has given up, and Progress.Err says why.
	Stale                  // Resumed data failed the digest and is gone. Close it, and open a new Sink.
)

// Progress is a Sink's state at one moment.
type Progress struct {
	Phase Phase
	// Limit is the first generation that the sink has no room or no use for
	// yet; math.MaxUint32 if it takes any. It never falls.
	Limit uint32
	// WantsEnd says that the sink cannot go on until it knows the digest.
	WantsEnd bool
	// Work grows whenever the sink reads, writes or syncs, to tell slow from stuck.
	Work uint64
	// Unchanged says that the destination already held the payload.
	Unchanged bool
	// Err is set when Failed. It is fit to show to the sender's user too.
	Err error
	// Mender is nil unless the transfer is one-way, and the sink has somewhere to keep parts.
	Mender Mender

	// The fields below are set only in the packed form.

	// Stored is how many of the payload's bytes the sink has.
	Stored units.Size
	// Saved counts those of them that did not have to be sent.
	Saved report.Saved
	// Selective says that the sink holds a part of the payload or an older version,
	// and so has little use for generations that were packed before it asked.
	Selective bool
	// WantsIndex says that the sink is going to want the index.
	WantsIndex bool
	// Wants is the first extents that the sink of a File or Tree waits for. It is empty
	// while the sink has generations to store, or other work to do first. Nobody changes it.
	Wants []Extent
}

// Sink stores one transfer at a receiver. It works in the background and wakes
// its owner when its Phase or Limit changes. One goroutine calls it, and only
// Spill, Unspill and Close may block.
type Sink interface {
	// Progress is cheap enough to call for every batch of packets.
	Progress() Progress
	// Held returns the generations that an earlier run left, in order.
	Held() []Range
	// Put hands over generation g, which is below Limit and neither held nor
	// put before. Generations come in any order.
	Put(g uint32, gen Generation)
	// Finish gives the sink the payload's End, once, in any phase. With that
	// and every generation, the sink verifies and commits by itself.
	Finish(End)
	// Spill keeps an unfinished generation's record, of at most
	// K * (PacketSize + 4) bytes, on disk until Unspill.
	Spill(g uint32, record []byte) error
	// Unspill fills record with the start of what Spill last kept for g, and drops it.
	Unspill(g uint32, record []byte) error
	// Close stops the work and releases every Generation. Unless the payload
	// was verified, what was received stays behind as resume state.
	Close() error
}
