// Package pack makes and reads the generations of the packed form. Each is a list
// of records that say where their bytes go, so it can be stored without any other.
// The format is in docs/protocol.md.
//
// A Packer takes a payload's bytes in pieces. Its policy says which to compress,
// its line has them compressed on all cores and keeps their order, and its builder
// fills generations with them. An Unpacker reads a generation.
package pack

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/pkg/report"
)

// Kind says how a record holds its bytes. The values are part of the wire format.
type Kind uint8

// The kinds of record.
const (
	padding    Kind = 0 // The generation has no more records.
	Raw        Kind = 1
	Zeros      Kind = 2
	Compressed Kind = 3
)

// MaxInflated is the most bytes that a compressed record may stand for.
const MaxInflated = 1 << 20

// Record is a run of bytes within a generation.
type Record struct {
	Kind Kind
	payload.Extent
	// Body is the record as it was sent: the bytes, a zstd frame of them, or nothing for Zeros.
	Body []byte
}

// maxHeader is room for the header of any record.
const maxHeader = 1 + 3*binary.MaxVarintLen64

// appendHeader appends all that comes before the body.
func (r Record) appendHeader(b []byte) []byte {
	b = append(b, byte(r.Kind))
	b = binary.AppendUvarint(b, uint64(r.Offset))
	b = binary.AppendUvarint(b, uint64(r.Length))
	if r.Kind == Compressed {
		b = binary.AppendUvarint(b, uint64(len(r.Body)))
	}
	return b
}

// appendTo appends the record. A body that already lies in its place is not copied.
func (r Record) appendTo(b []byte) []byte {
	b = r.appendHeader(b)
	if room := b[len(b):cap(b)]; len(r.Body) > 0 && len(room) > 0 && &room[0] == &r.Body[0] {
		return b[:len(b)+len(r.Body)]
	}
	return append(b, r.Body...)
}

// size returns how many bytes the record takes in a generation.
func (r Record) size() int {
	var header [maxHeader]byte
	return len(r.appendHeader(header[:0])) + len(r.Body)
}

// Saved returns how many bytes of a part of the record did not have to be sent.
func (r Record) Saved(part payload.Extent) report.Saved {
	switch r.Kind {
	case Zeros:
		return report.Saved{Zeros: uint64(part.Length)}
	case Compressed:
		saved := max(r.Length-int64(len(r.Body)), 0)
		return report.Saved{Compression: uint64(saved * part.Length / r.Length)}
	}
	return report.Saved{}
}

var errTruncated = errors.New("a record is cut short")

// parser reads the records of an untrusted generation.
type parser struct {
	rest  []byte
	end   int64 // The previous record ended here.
	limit int64 // No record may end beyond it.
}

func (p *parser) more() bool { return len(p.rest) > 0 && Kind(p.rest[0]) != padding }

// number returns the next number. If there is none, it reports false.
func (p *parser) number() (uint64, bool) {
	value, n := binary.Uvarint(p.rest)
	p.rest = p.rest[max(n, 0):]
	return value, n > 0
}

// next returns the next record, of which there is one more.
func (p *parser) next() (Record, error) {
	r := Record{Kind: Kind(p.rest[0])}
	p.rest = p.rest[1:]
	offset, hasOffset := p.number()
	length, hasLength := p.number()
	switch limit := uint64(p.limit); {
	case r.Kind > Compressed:
		return Record{}, fmt.Errorf("a record is of the unknown kind %d", r.Kind)
	case !hasOffset || !hasLength:
		return Record{}, errTruncated
	case length == 0 || offset > limit || length > limit-offset:
		return Record{}, fmt.Errorf("a record of %d bytes at %d is empty or lies outside the payload", length, offset)
	case int64(offset) < p.end:
		return Record{}, fmt.Errorf("the record at %d overlaps the one before it, or is out of order", offset)
	}
	r.Extent = payload.Extent{Offset: int64(offset), Length: int64(length)}
	p.end = r.End()

	bodySize, err := p.bodySize(r)
	if err != nil {
		return Record{}, err
	}
	if bodySize > uint64(len(p.rest)) {
		return Record{}, errTruncated
	}
	r.Body = p.rest[:bodySize]
	p.rest = p.rest[bodySize:]
	return r, nil
}

func (p *parser) bodySize(r Record) (uint64, error) {
	switch {
	case r.Kind == Zeros:
		return 0, nil
	case r.Kind == Raw:
		return uint64(r.Length), nil
	case r.Length > MaxInflated:
		return 0, fmt.Errorf("a compressed record stands for %d bytes, over the limit of %d", r.Length, MaxInflated)
	}
	size, ok := p.number()
	if !ok {
		return 0, errTruncated
	}
	return size, nil
}
