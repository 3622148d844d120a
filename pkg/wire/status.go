package wire

import (
	"encoding/binary"
	"math"
	"time"
)

// State is how far a receiver has come.
type State uint8

// The states of a receiver. Verified and Failed are final.
const (
	// Preparing means that the receiver is looking at what it already holds.
	Preparing State = iota
	// Receiving means that it is collecting packets.
	Receiving
	// Verifying means that it has every generation, and has yet to check the digest.
	Verifying
	// Verified means that its copy matches the digest.
	Verified
	// Failed means that it has given up, for the reason in [Status].Error.
	Failed
)

// The values of [Status].Delays that are not delays.
const (
	// DelayUnmeasured stands for a generation that the receiver did not measure.
	DelayUnmeasured = 0
	// DelayOutage stands for a generation that could not be decoded by its deadline.
	DelayOutage = 1
	// DelayNone stands for decoding on the Kth transmission; each later one adds 1.
	DelayNone = 2
)

// Need says that Count generations, starting with From, each lack Deficit
// packets. A Deficit of 0 means that they lack all their packets. A Need with any
// other Deficit has a Count of 1.
type Need struct {
	From    uint32
	Count   uint32
	Deficit uint16
}

// Status is a receiver's report, sent to the sender alone. Its counts are
// totals, so that losing one costs nothing but time.
type Status struct {
	// Session is a random number, which is new whenever a receiver starts over.
	Session uint64
	// Serial grows with each Status of a session.
	Serial uint64
	State  State

	// Hello says that the receiver introduces itself, so that Machine and Name are present.
	Hello bool
	// WantsDigest says that the receiver cannot go on without a Final announcement.
	WantsDigest bool
	// Unchanged says that the receiver already held the payload.
	Unchanged bool
	// MoreDelays says that Delays does not reach the last generation.
	MoreDelays bool
	// Undecided says that the receiver has not yet chosen this transfer, and has
	// written none of it to its destination.
	Undecided bool

	// Heard is 1 + the highest sequence number of a Data message that arrived.
	Heard uint64
	// Hold is the time since that message arrived.
	Hold time.Duration
	// Through is the number of Data messages, arrived or lost, that Needs takes
	// into account. It is at least Heard.
	Through uint64

	// Received counts the distinct Data messages that arrived.
	Received uint64
	// Overflowed counts the Data messages that were lost in the receiver's socket.
	Overflowed uint64
	// Overrun counts the Data messages that arrived, and were discarded for want of memory.
	Overrun uint64
	// SocketDrops is the socket's own count of the datagrams that it dropped.
	SocketDrops uint64
	// Work is a number that grows for as long as the receiver makes any progress.
	Work uint64

	// Have is the number of generations that have full rank.
	Have uint32
	// Room is the number of further generations that the receiver could start on now.
	Room uint32
	// Limit is the first generation that the receiver cannot store yet.
	Limit uint32

	// Generations is the number of generations whose first transmission the
	// receiver measured. The next four fields are sums over those.
	Generations uint64
	// Slots counts their packets, except those that overflowed.
	Slots uint64
	// Lost counts the slots whose packet did not arrive.
	Lost uint64
	// Outages counts the generations that could not be decoded by their deadline.
	Outages uint64
	// Transmissions is the sum of their delays, in which an outage counts as its deadline.
	Transmissions uint64

	// Needs lists what the receiver lacks, in order and without overlaps.
	Needs []Need
	// Horizon is where the report ends. A generation below it that is not in Needs
	// has full rank. Nothing is said of the generations from Horizon on.
	Horizon uint32

	// Delays has a value for each generation from DelaysFrom on.
	Delays     []uint16
	DelaysFrom uint32

	// Machine identifies the receiver, and is the same after it restarts. It is sent only if Hello.
	Machine uint64
	// Name is the receiver's name. It is sent only if Hello.
	Name string
	// Error says why the receiver failed. It is sent only if the State is Failed.
	Error string

	// Host tells the receiver's machine from its clones, and outlasts a change of
	// address. It and the fields below are sent only if Hello, and only if it is not 0.
	Host uint64
	// Destination is a number that stands for the folder, the device or standard output.
	Destination uint64
	// Age is how long the receiver has been running.
	Age time.Duration
	// OnlyIfNew says that the receiver wants no transfer that its host had before
	// the receiver started.
	OnlyIfNew bool

	// Packed says that the receiver can read the packed form, and that this Status
	// counts in that form. The next three fields are sent only if Packed.
	Packed bool
	// WantsIndex says that the receiver holds an older version, and will ask for the index.
	WantsIndex bool
	// Stored is how many of the payload's bytes the receiver has.
	Stored uint64
	// Wants lists, in order and without overlaps, the first extents that the receiver
	// lacks now that it has stored every generation below the first of its Needs.
	Wants []Extent

	// Unproven lists, in order and without overlaps, generations of which the receiver wants a [Proof].
	Unproven []Span
	// ToPassOn is like Unproven, for the proofs that a relay needs for the receivers behind
	// it. It counts in the plain form, whatever form the relay itself is sent.
	ToPassOn []Span
	// Previous is the session in which the receiver had this transfer by another
	// [Route] until now, or 0. It is sent only if Hello.
	Previous uint64
}

func (*Status) kind() byte { return typeStatus }

func (s *Status) append(b []byte) []byte {
	b = binary.BigEndian.AppendUint64(b, s.Session)
	flags := packFlags(s.Hello, s.WantsDigest, s.Unchanged, s.MoreDelays, s.Undecided)
	b = appendNumbers(b, s.Serial, uint64(s.State), flags)

	b = s.appendCounts(b)
	b = s.appendNeeds(b)
	b = s.appendDelays(b)

	if s.Hello {
		b = binary.BigEndian.AppendUint64(b, s.Machine)
		b = appendText(b, s.Name)
	}
	if s.State == Failed {
		b = appendText(b, s.Error)
	}
	if s.Hello && s.Host != 0 {
		b = s.appendHost(b)
	}
	if s.Packed {
		b = s.appendPacked(b)
	}
	b = appendSpans(b, extensionUnproven, s.Unproven)
	b = appendSpans(b, extensionToPassOn, s.ToPassOn)
	if s.Hello && s.Previous != 0 {
		b = s.appendPrevious(b)
	}
	return b
}

func (s *Status) parse(r reader) bool {
	// Only the memory of the slices is kept from the previous message.
	*s = Status{Needs: s.Needs[:0], Delays: s.Delays[:0], Wants: s.Wants[:0], Unproven: s.Unproven[:0], ToPassOn: s.ToPassOn[:0]}

	s.Session = r.fixed64()
	s.Serial = r.uint64()
	s.State = State(r.upTo(uint64(Failed)))
	r.flags(&s.Hello, &s.WantsDigest, &s.Unchanged, &s.MoreDelays, &s.Undecided)

	s.parseCounts(&r)
	s.parseNeeds(&r)
	s.parseDelays(&r)

	if s.Hello {
		s.Machine = r.fixed64()
		s.Name = r.text("")
	}
	if s.State == Failed {
		s.Error = r.text("")
	}
	if content, found := r.extension(extensionHost); found && s.Hello {
		r.require(s.parseHost(content))
	}
	if content, found := r.extension(extensionPackedStatus); found {
		r.require(s.parsePacked(content))
	}
	s.Unproven = r.spans(extensionUnproven, s.Unproven)
	s.ToPassOn = r.spans(extensionToPassOn, s.ToPassOn)
	if content, found := r.extension(extensionPrevious); found && s.Hello {
		s.Previous = content.fixed64()
		r.require(!content.failed)
	}
	return r.end()
}

// appendCounts appends the fields from Heard to Transmissions.
func (s *Status) appendCounts(b []byte) []byte {
	return appendNumbers(b,
		s.Heard,
		microseconds(s.Hold),
		s.Through-s.Heard,

		s.Received,
		s.Overflowed,
		s.Overrun,
		s.SocketDrops,
		s.Work,

		uint64(s.Have),
		uint64(s.Room),
		uint64(s.Limit+1), // The largest Limit, which means none, wraps to 0 and takes one byte.

		s.Generations,
		s.Slots,
		s.Lost,
		s.Outages,
		s.Transmissions)
}

func (s *Status) parseCounts(r *reader) {
	s.Heard = r.upTo(maxCount)
	s.Hold = r.duration()
	s.Through = s.Heard + r.upTo(maxCount)

	s.Received = r.upTo(maxCount)
	s.Overflowed = r.upTo(maxCount)
	s.Overrun = r.upTo(maxCount)
	s.SocketDrops = r.uint64()
	s.Work = r.uint64()

	s.Have = r.uint32()
	s.Room = r.uint32()
	s.Limit = r.uint32() - 1

	s.Generations = r.uint64()
	s.Slots = r.uint64()
	s.Lost = r.upTo(s.Slots)
	s.Outages = r.upTo(s.Generations)
	s.Transmissions = r.uint64()
}

// appendNeeds appends Needs and Horizon. To keep the numbers short, each From and
// the Horizon are written as their distance from the end of the need before.
func (s *Status) appendNeeds(b []byte) []byte {
	b = appendNumbers(b, uint64(len(s.Needs)))

	var end uint32
	for _, need := range s.Needs {
		b = appendNumbers(b, uint64(need.From-end), uint64(need.Deficit))
		if need.Deficit == 0 {
			b = appendNumbers(b, uint64(need.Count))
		}
		end = need.From + need.Count
	}
	return appendNumbers(b, uint64(s.Horizon-end))
}

func (s *Status) parseNeeds(r *reader) {
	// distance reads a number of generations that can be added to from without overflow.
	distance := func(from uint32) uint32 { return uint32(r.upTo(uint64(math.MaxUint32 - from))) }

	var end uint32
	for range r.length() {
		need := Need{From: end + distance(end), Count: 1}
		need.Deficit = r.uint16()
		if need.Deficit == 0 {
			need.Count = distance(need.From)
		}

		// A need must cover at least one generation, and its end must not wrap around.
		end = need.From + need.Count
		r.require(end > need.From)
		s.Needs = append(s.Needs, need)
	}
	s.Horizon = end + distance(end)
}

// appendDelays appends DelaysFrom and Delays.
func (s *Status) appendDelays(b []byte) []byte {
	b = appendNumbers(b, uint64(s.DelaysFrom), uint64(len(s.Delays)))
	for _, delay := range s.Delays {
		b = appendNumbers(b, uint64(delay))
	}
	return b
}

func (s *Status) parseDelays(r *reader) {
	s.DelaysFrom = r.uint32()
	for range r.length() {
		s.Delays = append(s.Delays, r.uint16())
	}
}

// appendHost appends the extension that holds the fields from Host on.
func (s *Status) appendHost(b []byte) []byte {
	var buffer [maxExtension]byte
	content := binary.BigEndian.AppendUint64(buffer[:0], s.Host)
	content = binary.BigEndian.AppendUint64(content, s.Destination)
	content = appendNumbers(content, microseconds(s.Age), packFlags(s.OnlyIfNew))
	return appendExtension(b, extensionHost, content)
}

// parseHost reads the content of that extension, and reports whether it was well formed.
func (s *Status) parseHost(r reader) bool {
	s.Host = r.fixed64()
	s.Destination = r.fixed64()
	s.Age = r.duration()
	r.flags(&s.OnlyIfNew)
	return !r.failed && s.Host != 0
}
