package wire

import (
	"encoding/binary"
	"time"
)

// maxExtension is room for any extension that this package writes, except a long list of extents.
const maxExtension = 64

// appendExtension appends an extension's type, its length and its content.
func appendExtension(b []byte, extensionType uint64, content []byte) []byte {
	return append(appendNumbers(b, extensionType, uint64(len(content))), content...)
}

// appendNumbers appends each number in unsigned LEB128.
func appendNumbers(b []byte, numbers ...uint64) []byte {
	for _, n := range numbers {
		b = binary.AppendUvarint(b, n)
	}
	return b
}

// appendText appends the length of s and then s, cut to maxText bytes.
func appendText(b []byte, s string) []byte {
	s = s[:min(len(s), maxText)]
	return append(appendNumbers(b, uint64(len(s))), s...)
}

// appendTextAfter appends how many bytes s shares with the start of previous, and
// then the rest of s as a text. All of s is cut to maxText bytes.
func appendTextAfter(b []byte, s, previous string) []byte {
	s = s[:min(len(s), maxText)]
	shared := 0
	for shared < min(len(s), len(previous)) && s[shared] == previous[shared] {
		shared++
	}
	return appendText(appendNumbers(b, uint64(shared)), s[shared:])
}

// appendTime appends the seconds since 1970 in eight bytes, and then the nanoseconds as a number.
func appendTime(b []byte, t time.Time) []byte {
	b = binary.BigEndian.AppendUint64(b, uint64(t.Unix()))
	return appendNumbers(b, uint64(t.Nanosecond()))
}

// microseconds returns d as it is sent. A negative duration is sent as 0.
func microseconds(d time.Duration) uint64 { return uint64(max(d, 0).Microseconds()) }

// packFlags makes one number of several flags, with the first flag in the lowest bit.
func packFlags(flags ...bool) (bits uint64) {
	for i, set := range flags {
		if set {
			bits |= 1 << i
		}
	}
	return bits
}
