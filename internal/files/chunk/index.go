package chunk

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"iter"

	"github.com/rlncast/rlncast/internal/proto/payload"
)

const (
	magic   = "RLNX"
	version = 1

	countAt    = len(magic) + 1
	headerSize = countAt + 4
	hashSize   = 8

	// MaxEntrySize is the most bytes that an entry takes.
	MaxEntrySize = binary.MaxVarintLen64 + hashSize
	// MaxChunks bounds the memory of an index and of a catalogue. It is enough for about a terabyte of data.
	MaxChunks = 1 << 20
)

// An entry starts with its length, shifted left to make room for its kind.
const (
	kindBits = 2
	kindMask = 1<<kindBits - 1

	kindData    = 0 // Its hash follows.
	kindZeros   = 1
	kindSkipped = 2 // The index says nothing of these bytes.
)

// Writer makes an index.
type Writer struct {
	room  int
	b     []byte
	count uint32
	end   int64
}

// NewWriter returns a Writer of an index that takes at most room bytes.
func NewWriter(room int) *Writer {
	b := make([]byte, headerSize)
	copy(b, magic)
	b[len(magic)] = version
	return &Writer{room: room, b: b}
}

// Add lists a chunk that lies after the previous one. It leaves out those that
// find no room, which receivers then fetch whether or not they hold them.
func (w *Writer) Add(c Chunk) {
	const mostEntries = 2 // One may be needed for the bytes before the chunk.
	if len(w.b)+mostEntries*MaxEntrySize > w.room || w.count+mostEntries > MaxChunks {
		return
	}

	if c.Offset > w.end {
		w.addEntry(kindSkipped, c.Offset-w.end)
	}
	if c.Hash == Zeros {
		w.addEntry(kindZeros, c.Length)
		return
	}
	w.addEntry(kindData, c.Length)
	w.b = binary.BigEndian.AppendUint64(w.b, uint64(c.Hash))
}

func (w *Writer) addEntry(kind uint64, length int64) {
	w.b = binary.AppendUvarint(w.b, uint64(length)<<kindBits|kind)
	w.count++
	w.end += length
}

// Bytes returns the index.
func (w *Writer) Bytes() []byte {
	binary.BigEndian.PutUint32(w.b[countAt:], w.count)
	return w.b
}

// Index is a list of chunks that has been checked.
type Index struct {
	entries []byte
	count   uint32
	size    int64
}

var errTruncated = errors.New("it is cut short")

// ParseIndex checks an untrusted index of a payload of that many bytes. The Index keeps b.
func ParseIndex(b []byte, payloadSize int64) (Index, error) {
	switch {
	case len(b) < headerSize || !bytes.HasPrefix(b, []byte(magic)):
		return Index{}, errors.New("it is not an index")
	case b[len(magic)] != version:
		return Index{}, fmt.Errorf("it has version %d, and this build reads version %d: upgrade the receiver",
			b[len(magic)], version)
	}

	index := Index{entries: b[headerSize:], count: binary.BigEndian.Uint32(b[countAt:]), size: payloadSize}
	if index.count > MaxChunks {
		return Index{}, fmt.Errorf("it has %d entries, over the limit of %d", index.count, MaxChunks)
	}
	if err := index.walk(func(Chunk) bool { return true }); err != nil {
		return Index{}, err
	}
	return index, nil
}

// Chunks yields the chunks in order.
func (x Index) Chunks() iter.Seq[Chunk] {
	return func(yield func(Chunk) bool) {
		_ = x.walk(yield) // ParseIndex has found no fault.
	}
}

func (x Index) walk(visit func(Chunk) bool) error {
	rest := x.entries
	var end int64
	for range x.count {
		word, n := binary.Uvarint(rest)
		if n <= 0 {
			return errTruncated
		}
		rest = rest[n:]

		c := Chunk{Extent: payload.Extent{Offset: end, Length: int64(word >> kindBits)}}
		if c.Empty() || c.Length > x.size-end {
			return fmt.Errorf("its entry at byte %d is empty or ends outside the payload", end)
		}
		end = c.End()

		switch word & kindMask {
		case kindSkipped:
			continue
		case kindZeros:
		case kindData:
			if len(rest) < hashSize {
				return errTruncated
			}
			if c.Length > MaxLength {
				return fmt.Errorf("it has a chunk of %d bytes, over the limit of %d", c.Length, MaxLength)
			}
			c.Hash = dataHash(binary.BigEndian.Uint64(rest))
			rest = rest[hashSize:]
		default:
			return errors.New("it has an entry of an unknown kind")
		}
		if !visit(c) {
			break
		}
	}
	return nil
}
