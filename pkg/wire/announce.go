package wire

import (
	"encoding/binary"
	"io/fs"
	"time"

	"github.com/rlncast/rlncast/pkg/codec"
	"github.com/rlncast/rlncast/pkg/gf"
)

// Announce describes a transfer and says how far it has come. A sender repeats
// it, and any one copy is enough to join. [Opener.Open] checks that it is well
// formed, but not that its values make sense together.
type Announce struct {
	// OneWay says that receivers must send nothing.
	OneWay bool
	// Idle says that the sender has nothing to send until it hears from receivers.
	Idle bool
	// Closing says that the sender has stopped for good.
	Closing bool
	// Final says that Size, Generations and Digest are those of the whole payload.
	Final bool
	// SomeEnded says that a receiver has verified its copy or failed, so that a
	// hello with [Status].OnlyIfNew may be turned away.
	SomeEnded bool
	// TakesRolls says that the sender wants a relay's [Roll] messages, and answers them.
	TakesRolls bool
	// Gathering says that the sender is still waiting for receivers to join.
	Gathering bool

	// Params is the code that the packets are made with.
	Params codec.Params
	// Interleave is how many generations take turns on the wire.
	Interleave uint16
	// Parity is how a one-way transfer is protected across generations, if it is.
	Parity ParityLayout

	// Kind is 1 for a file, 2 for a tree of files, and 3 for a stream.
	Kind uint8
	// Size is the number of bytes in the payload. For a stream it is 0 until Final.
	Size uint64
	// Entries is the number of files, folders and links.
	Entries uint32
	// LeftOut is the number of entries in the sender's folders that a tree does not hold.
	LeftOut uint32
	// Manifest is the number of bytes at the start of a tree that hold its manifest.
	Manifest uint64
	// Mode holds the source's permission bits, and no others.
	Mode fs.FileMode
	// ModTime is when the source was last modified.
	ModTime time.Time
	// Identity stays the same for as long as the source is unchanged.
	Identity [16]byte
	// Name is the payload's name, which is one element of a path.
	Name string
	// Named says that a user chose the Name of a stream, so that a receiver must not give it another.
	Named bool
	// Batch is zero unless the payload comes from a watched folder.
	Batch Batch
	// Started is when the transfer started, by the sender's clock.
	Started time.Time

	// Elapsed is the time since the first Data message, or 0 before it.
	Elapsed time.Duration
	// Sent is the number of Data messages so far.
	Sent uint64
	// Frontier says that the first transmission of every generation below it is over.
	Frontier uint32
	// Floor says that no generation below it will be sent again.
	Floor uint32
	// Deadline is N = K + omega for the latest full generation.
	Deadline uint16
	// Slot is the time between two Data messages at the sender's present rate.
	Slot time.Duration

	// Interval is the time between a receiver's regular Status messages.
	Interval time.Duration
	// PilotInterval takes the place of Interval for a pilot; see [Receipt].
	PilotInterval time.Duration
	// Spread is the longest random wait before any other Status. It keeps the
	// receivers from all answering at once.
	Spread time.Duration

	// Generations is the number of generations in the payload. It is sent only if Final.
	Generations uint32
	// Digest is the BLAKE3-256 hash of the payload. It is sent only if Final.
	Digest [32]byte
	// Reason says why the sender stopped early, if it did. It is sent only if Closing.
	Reason string

	// Packed says that the payload is sent in the packed form. Sent, Frontier, Floor
	// and Generations then count in that form. The next two fields are sent only if Packed.
	Packed bool
	// RoundOver says that all that receivers have asked for lies below Frontier.
	RoundOver bool
	// Holes is how many of the payload's bytes are known to take no room at the sender.
	Holes uint64

	// Signature is zero unless the transfer is signed.
	Signature Signature
	// Route is zero unless the transfer comes through a relay, or by unicast on request.
	Route Route
}

// maxSlot is the longest Slot that a reader accepts.
const maxSlot = time.Hour

func (*Announce) kind() byte { return typeAnnounce }

func (a *Announce) append(b []byte) []byte {
	if a.Packed {
		view := a.PlainView()
		b = a.appendPacked(view.appendPlain(b))
	} else {
		b = a.appendPlain(b)
	}
	if a.Parity != (ParityLayout{}) {
		b = a.Parity.append(b)
	}
	b = a.Signature.append(b, a.Final)
	return a.Route.append(b)
}

// appendPlain appends all that readers of the plain form know.
func (a *Announce) appendPlain(b []byte) []byte {
	b = appendNumbers(b, packFlags(a.OneWay, a.Idle, a.Closing, a.Final, a.SomeEnded, a.TakesRolls, a.Gathering))
	b = a.appendCode(b)
	b = a.appendPayload(b)
	b = a.appendProgress(b)

	if a.Final {
		b = appendNumbers(b, uint64(a.Generations))
		b = append(b, a.Digest[:]...)
	}
	if a.Closing {
		b = appendText(b, a.Reason)
	}
	if a.LeftOut > 0 {
		var buffer [maxExtension]byte
		content := appendNumbers(buffer[:0], uint64(a.LeftOut))
		b = appendExtension(b, extensionLeftOut, content)
	}
	return a.appendOrigin(b)
}

func (a *Announce) parse(r reader) bool {
	// Keeping the name saves allocating it again for each repeat of an announcement.
	*a = Announce{Name: a.Name}

	r.flags(&a.OneWay, &a.Idle, &a.Closing, &a.Final, &a.SomeEnded, &a.TakesRolls, &a.Gathering)
	a.parseCode(&r)
	a.parsePayload(&r)
	a.parseProgress(&r)

	if a.Final {
		a.Generations = r.uint32()
		copy(a.Digest[:], r.take(len(a.Digest)))
	}
	if a.Closing {
		a.Reason = r.text("")
	}
	if content, found := r.extension(extensionLeftOut); found {
		a.LeftOut = content.uint32()
		r.require(!content.failed)
	}
	if content, found := r.extension(extensionOrigin); found {
		r.require(a.parseOrigin(content))
	}
	if content, found := r.extension(extensionPackedAnnounce); found {
		r.require(a.parsePacked(content))
	}
	if content, found := r.extension(extensionParity); found {
		r.require(a.Parity.parse(content))
	}
	if content, found := r.extension(extensionSignature); found {
		a.Signature.parse(content, a.Final)
	}
	if content, found := r.extension(extensionRoute); found {
		r.require(a.Route.parse(content))
	}
	return r.end()
}

// appendCode appends the fields that say how packets are made and ordered.
func (a *Announce) appendCode(b []byte) []byte {
	b = appendNumbers(b,
		uint64(a.Params.Code),
		uint64(a.Params.Field),
		uint64(a.Params.K),
		uint64(a.Params.PacketSize),
		uint64(a.Interleave))
	return binary.BigEndian.AppendUint64(b, a.Params.Seed)
}

func (a *Announce) parseCode(r *reader) {
	a.Params.Code = codec.Code(r.uint8())
	a.Params.Field = gf.Field(r.uint32())
	a.Params.K = int(r.uint16())
	a.Params.PacketSize = int(r.uint16())
	a.Interleave = r.uint16()
	a.Params.Seed = r.fixed64()
}

// appendPayload appends the fields that describe what is being sent.
func (a *Announce) appendPayload(b []byte) []byte {
	b = appendNumbers(b,
		uint64(a.Kind),
		a.Size,
		uint64(a.Entries),
		a.Manifest,
		uint64(a.Mode.Perm()))
	b = appendTime(b, a.ModTime)
	b = append(b, a.Identity[:]...)
	return appendText(b, a.Name)
}

func (a *Announce) parsePayload(r *reader) {
	a.Kind = r.uint8()
	a.Size = r.uint64()
	a.Entries = r.uint32()
	a.Manifest = r.uint64()
	a.Mode = fs.FileMode(r.uint32()).Perm()
	a.ModTime = r.time()
	copy(a.Identity[:], r.take(len(a.Identity)))
	a.Name = r.text(a.Name)
}

// appendProgress appends the fields that say how far the transfer has come, and
// how often receivers are to report.
func (a *Announce) appendProgress(b []byte) []byte {
	b = appendTime(b, a.Started)
	return appendNumbers(b,
		microseconds(a.Elapsed),
		a.Sent,
		uint64(a.Frontier),
		uint64(a.Floor),
		uint64(a.Deadline),
		uint64(a.Slot), // Unlike the other durations, this one is in nanoseconds.
		microseconds(a.Interval),
		microseconds(a.PilotInterval),
		microseconds(a.Spread))
}

func (a *Announce) parseProgress(r *reader) {
	a.Started = r.time()
	a.Elapsed = r.duration()
	a.Sent = r.upTo(maxCount)
	a.Frontier = r.uint32()
	a.Floor = r.uint32()
	a.Deadline = r.uint16()
	a.Slot = time.Duration(r.upTo(uint64(maxSlot)))
	a.Interval = r.duration()
	a.PilotInterval = r.duration()
	a.Spread = r.duration()
}
