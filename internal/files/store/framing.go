package store

import (
	"encoding/binary"

	"github.com/rlncast/rlncast/internal/files/pack"
	"github.com/rlncast/rlncast/internal/proto/payload"
)

// maxStreamSize leaves room to add to an offset of a Stream without overflow.
const maxStreamSize = 1 << 60

// framing is all that a window needs to know of the kind and the form of its payload.
type framing interface {
	// content returns the part of decoded generation g that is not padding. It reports false if data is too short.
	content(g uint32, data []byte) ([]byte, bool)
	// write passes on the payload's bytes in the content of generation g, which is the next.
	write(g uint32, content []byte, to *orderedCopy) error
	// over reports whether nothing is to follow so many generations and bytes.
	over(end *payload.End, generations uint32, size int64) bool
	// wants returns what to ask the sender for after so many bytes.
	wants(size int64) []payload.Extent
	// allowsSize reports whether a final size agrees with what the sender announced.
	allowsSize(size uint64) bool
}

func framingOf(r Request) framing {
	switch {
	case r.Info.Kind == payload.Stream && r.Packed:
		return &packedStreamFraming{}
	case r.Info.Kind == payload.Stream:
		return streamFraming{}
	case r.Packed:
		return &packedFileFraming{space: payload.SpaceOf(r.Info.Size)}
	}
	return fileFraming{placement: r.placement()}
}

// counted is the part of a framing for a payload that is all of its generations, in order.
type counted struct{}

func (counted) over(end *payload.End, generations uint32, _ int64) bool {
	return generations >= end.Generations
}

func (counted) wants(int64) []payload.Extent { return nil }

// fileFraming is for a plain File, whose size is announced, and tells each generation's length.
type fileFraming struct {
	counted
	placement payload.Placement
}

func (f fileFraming) content(g uint32, data []byte) ([]byte, bool) {
	length := f.placement.Extent(g).Length
	if length > int64(len(data)) {
		return nil, false
	}
	return data[:length], true
}

func (fileFraming) write(_ uint32, content []byte, to *orderedCopy) error { return to.write(content) }

func (f fileFraming) allowsSize(size uint64) bool { return size == uint64(f.placement.Size()) }

// streamFraming is for a plain Stream, each of whose generations starts with a count of its bytes.
type streamFraming struct{ counted }

func (streamFraming) content(_ uint32, data []byte) ([]byte, bool) {
	if len(data) < payload.CountSize {
		return nil, false
	}
	length := int64(binary.BigEndian.Uint32(data))
	data = data[payload.CountSize:]
	if length > int64(len(data)) {
		return nil, false
	}
	return data[:length], true
}

func (streamFraming) write(_ uint32, content []byte, to *orderedCopy) error { return to.write(content) }

func (streamFraming) allowsSize(uint64) bool { return true }

// recordWriter is the part of a framing that both kinds share in the packed form.
type recordWriter struct{ unpacker pack.Unpacker }

func (*recordWriter) content(_ uint32, data []byte) ([]byte, bool) { return data, true }

// writePart passes on a part of a record of generation g.
func (w *recordWriter) writePart(g uint32, r pack.Record, part payload.Extent, to *orderedCopy) error {
	data, err := w.unpacker.Bytes(r)
	if err != nil {
		return errBadGeneration(g, err)
	}
	to.addSaved(r.Saved(part))
	if r.Kind == pack.Zeros {
		return to.writeZeros(part.Length)
	}
	return to.write(r.Cut(data, part))
}

// packedStreamFraming is for a packed Stream, whose records follow each other without a gap.
type packedStreamFraming struct {
	counted
	recordWriter
}

func (f *packedStreamFraming) write(g uint32, content []byte, to *orderedCopy) error {
	records, err := pack.Records(content, maxStreamSize)
	if err != nil {
		return errBadGeneration(g, err)
	}
	for r := range records {
		if r.Offset != to.size() {
			return damaged("in generation %d, the record at %d overlaps or leaves a gap at %d", g, r.Offset, to.size())
		}
		if err := f.writePart(g, r, r.Extent, to); err != nil {
			return err
		}
	}
	return nil
}

func (*packedStreamFraming) allowsSize(uint64) bool { return true }

// packedFileFraming is for a packed File. Its rounds may have been made for other
// receivers, so it takes only the bytes that are next, and asks for the rest.
type packedFileFraming struct {
	recordWriter
	space payload.Space
}

func (f *packedFileFraming) write(g uint32, content []byte, to *orderedCopy) error {
	records, err := pack.Records(content, f.space.All().End())
	if err != nil {
		return errBadGeneration(g, err)
	}
	for r := range records {
		part := r.Within(f.space.Payload).From(to.size())
		if part.Empty() || part.Offset != to.size() {
			continue
		}
		if err := f.writePart(g, r, part, to); err != nil {
			return err
		}
	}
	return nil
}

func (f *packedFileFraming) over(_ *payload.End, _ uint32, size int64) bool {
	return size == f.space.Payload.Length
}

func (f *packedFileFraming) wants(size int64) []payload.Extent {
	if rest := f.space.Payload.From(size); !rest.Empty() {
		return []payload.Extent{rest}
	}
	return nil
}

func (f *packedFileFraming) allowsSize(size uint64) bool {
	return size == uint64(f.space.Payload.Length)
}
