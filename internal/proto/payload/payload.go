// Package payload holds the terms that the two ends of a transfer share: what
// is being sent, how it is cut into generations, and how it can fail.
package payload

import (
	"encoding/hex"
	"io/fs"
	"time"

	"github.com/rlncast/rlncast/pkg/wire"
)

// Kind says how a transfer's bytes are to be read.
type Kind uint8

// The kinds of payload. Their values are part of the wire format.
const (
	File   Kind = 1 // the bytes of one file or block device
	Tree   Kind = 2 // a manifest, then the contents of its files, back to back
	Stream Kind = 3 // bytes of unknown length, with a big-endian count at the start of each generation
)

// CountSize is the length of the count that starts each generation of a Stream.
const CountSize = 4

// String returns the kind's name as reports spell it.
func (k Kind) String() string {
	switch k {
	case File:
		return "file"
	case Tree:
		return "tree"
	case Stream:
		return "stream"
	}
	return "unknown"
}

// The limits of one transfer.
const (
	// MaxName is the most bytes in Info.Name, as in a file name on Linux (NAME_MAX).
	MaxName = 255
	// MaxGenerations is the most generations of a File or Tree. It keeps a set of
	// them, at one bit each, within 2 MiB.
	MaxGenerations = 1 << 24
	// MaxStreamGenerations is the most generations of a Stream. It leaves room to
	// add a window or an interleaving depth to a generation's number in 32 bits.
	MaxStreamGenerations = 1<<32 - 1<<16
	// MinPacketSize is the fewest bytes in a packet. It leaves room for data after a Stream's count.
	MinPacketSize = 16
	// MaxPacketSize is the most bytes in a packet, which is the usual MTU of jumbo frames.
	MaxPacketSize = 9000
)

// Info is what a sender knows of its payload before it has read any of it.
// At a receiver every field is untrusted.
type Info struct {
	Kind     Kind
	Name     string // one path element; for a Tree, its first top-level entry
	Size     uint64 // bytes, the manifest included; 0 for a Stream
	Entries  uint32 // files, folders and links; 1 unless a Tree
	LeftOut  uint32 // entries in the sender's folders that a Tree does not hold
	Manifest uint64 // bytes at the start of a Tree that hold its manifest
	Holes    uint64 // bytes that are known to take no room at the sender
	Mode     fs.FileMode
	ModTime  time.Time
	// Identity stays the same while the source is unchanged, across runs of
	// the sender. It finds resume state and proves nothing.
	Identity [16]byte
	// Named and Batch are as in wire.Announce.
	Named bool
	Batch wire.Batch
}

// InfoOf returns what an announcement says of its payload.
func InfoOf(a *wire.Announce) Info {
	info := Info{
		Kind:     Kind(a.Kind),
		Name:     a.Name,
		Size:     a.Size,
		Entries:  a.Entries,
		LeftOut:  a.LeftOut,
		Manifest: a.Manifest,
		Holes:    a.Holes,
		Mode:     a.Mode,
		ModTime:  a.ModTime,
		Identity: a.Identity,
		Named:    a.Named,
		Batch:    a.Batch,
	}
	if info.Kind == Stream {
		info.Size = 0
	}
	return info
}

// Digest is the BLAKE3-256 hash of a payload, without padding or a Stream's byte counts.
type Digest [32]byte

// String returns the digest in hexadecimal.
func (d Digest) String() string { return hex.EncodeToString(d[:]) }

// End is what a sender knows only once it has read the whole payload.
type End struct {
	Size        uint64
	Generations uint32
	Digest      Digest
}
