package pack

import (
	"fmt"
	"iter"

	"github.com/klauspost/compress/zstd"
)

// inflateSlack lets the decoder use its fast copies, which may write a few bytes too many.
const inflateSlack = 64

// Records checks an untrusted generation, whose records must end within limit
// bytes, and returns them in order. They point into the generation.
func Records(generation []byte, limit int64) (iter.Seq[Record], error) {
	for p := (parser{rest: generation, limit: limit}); p.more(); {
		if _, err := p.next(); err != nil {
			return nil, err
		}
	}
	return func(yield func(Record) bool) {
		for p := (parser{rest: generation, limit: limit}); p.more(); {
			r, _ := p.next() // Every record has been checked.
			if !yield(r) {
				return
			}
		}
	}, nil
}

// Unpacker gives the bytes of records. One goroutine uses it. The zero value is ready to use.
type Unpacker struct {
	decoder  *zstd.Decoder
	inflated []byte
}

// Bytes returns the bytes of a record, or nil for Zeros. They are valid until the next call.
func (u *Unpacker) Bytes(r Record) ([]byte, error) {
	switch r.Kind {
	case Zeros:
		return nil, nil
	case Raw:
		return r.Body, nil
	}

	if u.decoder == nil {
		decoder, err := zstd.NewReader(nil,
			zstd.WithDecoderConcurrency(1),
			zstd.WithDecodeAllCapLimit(true),
			zstd.WithDecoderMaxWindow(MaxInflated))
		if err != nil {
			return nil, err
		}
		u.decoder = decoder
	}
	room := int(r.Length) + inflateSlack
	if cap(u.inflated) < room {
		u.inflated = make([]byte, max(room, 2*cap(u.inflated)))
	}

	// The decoder stops at the first block that exceeds the capacity.
	b, err := u.decoder.DecodeAll(r.Body, u.inflated[:0:room])
	if err != nil {
		return nil, fmt.Errorf("the record at %d does not inflate to its stated %d bytes: %w", r.Offset, r.Length, err)
	}
	if int64(len(b)) != r.Length {
		return nil, fmt.Errorf("the record at %d inflates to %d bytes, not its stated %d", r.Offset, len(b), r.Length)
	}
	return b, nil
}
