package source

import (
	"math"

	"github.com/rlncast/rlncast/internal/files/chunk"
	"github.com/rlncast/rlncast/internal/files/digest"
	"github.com/rlncast/rlncast/internal/proto/payload"
)

// A step of a survey reads or passes over at most so much, which takes under a millisecond.
const (
	surveyRead = 256 << 10
	surveyHole = 2 << 20
)

// survey works out what needs a pass over the whole payload: its digest, and if a
// receiver asks for it, its index. The digest takes what the packer or the index
// reads anyway, so a payload that is sent in order is read once.
type survey struct {
	scanner      scanner
	size         int64
	manifestSize int64
	buffer       []byte

	hash   *digest.Hasher
	digest *payload.Digest // It is nil until the whole payload has been hashed.

	cutter *chunk.Cutter // It is nil unless the index is being made.
	writer *chunk.Writer
	index  []byte // It is nil until it is complete.
}

func newSurvey(b body, info payload.Info) *survey {
	return &survey{
		scanner:      scanner{body: b},
		size:         int64(info.Size),
		manifestSize: int64(info.Manifest),
		hash:         digest.New(),
	}
}

// offer gives the digest a part of the payload, in case it is the next. Its data is nil for a hole.
func (s *survey) offer(part payload.Extent, data []byte) {
	unhashed := part.From(s.hash.Size())
	switch {
	case unhashed.Empty() || unhashed.Offset > s.hash.Size():
	case data != nil:
		s.hash.Add(part.Cut(data, unhashed))
	default:
		// The rest of a long hole is left to later steps, so that it holds nothing up.
		s.hash.AddZeros(min(unhashed.Length, surveyHole))
	}
}

// next reads one step from an offset on.
func (s *survey) next(offset int64) (payload.Extent, []byte, error) {
	if s.buffer == nil {
		s.buffer = make([]byte, surveyRead)
	}
	step := payload.Between(offset, min(offset+surveyHole, s.size))
	part, data, err := s.scanner.next(step, s.buffer)
	if err == nil {
		s.offer(part, data)
	}
	return part, data, err
}

// advanceDigest takes the digest a step further if it has not reached an offset, and reports whether it did.
func (s *survey) advanceDigest(upTo int64) (busy bool, err error) {
	switch {
	case s.digest != nil:
		return false, nil
	case s.hash.Size() == s.size:
		s.digest = new(s.hash.Sum())
		return true, s.scanner.body.check(math.MaxInt)
	case s.hash.Size() >= upTo:
		return false, nil
	}
	_, _, err = s.next(s.hash.Size())
	return true, err
}

// advanceIndex takes the index, which is not complete, a step further.
func (s *survey) advanceIndex() error {
	if s.cutter == nil {
		s.writer = chunk.NewWriter(payload.IndexSize)
		s.cutter = chunk.NewCutter(s.size, s.writer.Add)
		s.cutter.MoveTo(s.manifestSize)
	}
	switch {
	case s.hash.Size() < s.manifestSize:
		_, err := s.advanceDigest(s.manifestSize)
		return err
	case s.cutter.Position() == s.size:
		s.index = s.writer.Bytes()
		return nil
	}

	part, data, err := s.next(s.cutter.Position())
	if err != nil {
		return err
	}
	s.cut(part, data)
	return nil
}

// cut gives the cutter a part of the payload. No chunk reaches from one file into
// the next, so a file has the same chunks wherever it is moved.
func (s *survey) cut(part payload.Extent, data []byte) {
	for s.cutter.Position() < part.End() {
		fileEnd := s.scanner.body.fileEnd(s.cutter.Position())
		inFile := part.Within(payload.Between(s.cutter.Position(), fileEnd))
		if data == nil {
			s.cutter.AddZeros(inFile.Length)
		} else {
			s.cutter.Add(part.Cut(data, inFile))
		}
		if inFile.End() == fileEnd {
			s.cutter.Cut()
		}
	}
}
