package wire

import (
	"encoding/binary"
	"math"
	"time"
)

// A reader rejects values beyond these limits.
const (
	// maxText is the length of the longest text, in bytes.
	maxText = 255
	// maxCount is the largest count of packets. It is low enough that sums of counts cannot overflow.
	maxCount = 1 << 48
	// maxMicroseconds is the longest duration, about 35 years. It fits a time.Duration with room to spare.
	maxMicroseconds = 1 << 50
	// maxNanoseconds is the largest fraction of a second in a time.
	maxNanoseconds = 999_999_999
)

// reader takes fields off a message's body. After any failure it returns
// zeros, so a parser checks once, at its end.
type reader struct {
	rest   []byte // the part of the body that has not been read
	failed bool
}

// require makes the reader fail unless ok is true.
func (r *reader) require(ok bool) {
	if !ok {
		r.rest = nil
		r.failed = true
	}
}

// take reads n bytes, without copying them.
func (r *reader) take(n int) []byte {
	r.require(n <= len(r.rest))
	if r.failed {
		return nil
	}
	field := r.rest[:n]
	r.rest = r.rest[n:]
	return field
}

// fixed64 reads a big-endian integer of eight bytes.
func (r *reader) fixed64() uint64 {
	b := r.take(8)
	if !r.failed {
		return binary.BigEndian.Uint64(b)
	}
	return 0
}

// fixed16 reads a big-endian integer of two bytes.
func (r *reader) fixed16() uint16 {
	b := r.take(2)
	if !r.failed {
		return binary.BigEndian.Uint16(b)
	}
	return 0
}

// upTo reads a number, in unsigned LEB128, that must not exceed limit.
func (r *reader) upTo(limit uint64) uint64 {
	value, n := binary.Uvarint(r.rest)
	r.require(n > 0 && value <= limit)
	if r.failed {
		return 0
	}
	r.rest = r.rest[n:]
	return value
}

// These methods read a number that must fit their type.

func (r *reader) uint64() uint64 { return r.upTo(math.MaxUint64) }
func (r *reader) uint32() uint32 { return uint32(r.upTo(math.MaxUint32)) }
func (r *reader) uint16() uint16 { return uint16(r.upTo(math.MaxUint16)) }
func (r *reader) uint8() uint8   { return uint8(r.upTo(math.MaxUint8)) }

// length reads a count of things that take at least a byte each, and so cannot
// outnumber the bytes that are left.
func (r *reader) length() int { return int(r.upTo(uint64(len(r.rest)))) }

// duration reads a number of microseconds.
func (r *reader) duration() time.Duration {
	return time.Duration(r.upTo(maxMicroseconds)) * time.Microsecond
}

// time reads what appendTime wrote.
func (r *reader) time() time.Time {
	seconds := int64(r.fixed64())
	nanoseconds := int64(r.upTo(maxNanoseconds))
	return time.Unix(seconds, nanoseconds).UTC()
}

// text reads what appendText wrote. If that equals previous, it returns previous
// and does not allocate.
func (r *reader) text(previous string) string {
	b := r.take(int(r.upTo(maxText)))
	if string(b) != previous {
		return string(b)
	}
	return previous
}

// textAfter reads what appendTextAfter wrote.
func (r *reader) textAfter(previous string) string {
	shared := r.upTo(uint64(len(previous)))
	rest := r.take(int(r.upTo(maxText - shared)))
	return previous[:shared] + string(rest)
}

// flags reads what packFlags made, and ignores bits that it does not know.
func (r *reader) flags(flags ...*bool) {
	bits := r.uint64()
	for i, flag := range flags {
		*flag = bits>>i&1 != 0
	}
}

// extension looks through the extensions that close a body, and returns a reader
// of the last one that has the wanted type. It does not advance r, and leaves it
// to [reader.end] to check that the extensions are well formed.
func (r *reader) extension(wanted uint64) (content reader, found bool) {
	ahead := *r
	for len(ahead.rest) > 0 {
		extensionType := ahead.uint64()
		b := ahead.take(ahead.length())
		if extensionType == wanted {
			content = reader{rest: b}
			found = true
		}
	}
	return content, found
}

// end skips the extensions that close a body, and reports whether the whole body
// was well formed.
func (r *reader) end() bool {
	for len(r.rest) > 0 {
		r.uint64()         // Skip the type.
		r.take(r.length()) // Skip the content.
	}
	return !r.failed
}
