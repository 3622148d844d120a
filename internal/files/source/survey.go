package source

import (
	"github.com/rlncast/rlncast/internal/files/chunk"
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
	shared       *sharedBody
	worker       *cache
	hasher       *hasher
	scanner      scanner
	size         int64
	manifestSize int64
	buffer       []byte

	cutter *chunk.Cutter // It is nil unless this survey is making the index.
	writer *chunk.Writer
}

func newSurvey(in *Input, worker *cache) *survey {
	return &survey{
		shared:       in.sharing(),
		worker:       worker,
		hasher:       newHasher(in, worker),
		scanner:      scanner{body: in.body},
		size:         int64(in.info.Size),
		manifestSize: int64(in.info.Manifest),
	}
}

// close leaves what is unfinished to other workers.
func (s *survey) close() {
	s.hasher.rest()
	s.shared.indexTurn.release(s.worker)
}

// next reads one step from an offset on, and no further than end.
func (s *survey) next(offset, end int64) (payload.Extent, []byte, error) {
	if s.buffer == nil {
		s.buffer = make([]byte, surveyRead)
	}
	step := payload.Between(offset, min(offset+surveyHole, end))
	part, data, err := s.scanner.next(step, s.buffer)
	if err == nil {
		s.hasher.offer(part, data)
	}
	return part, data, err
}

// advanceDigest takes the digest a step further if it has not reached an offset, and reports whether it did.
func (s *survey) advanceDigest(upTo int64) (busy bool, err error) {
	offset := s.hasher.position()
	switch {
	case offset == s.size:
		return s.hasher.conclude()
	case offset >= upTo:
		s.hasher.rest()
		return false, nil
	case !s.hasher.takeTurn():
		return false, nil
	}
	_, _, err = s.next(offset, s.size)
	return true, err
}

// index returns the index, or nil until it is complete.
func (s *survey) index() []byte { return contentOf(&s.shared.index) }

// advanceIndex takes the index a step further. It reports false if another
// worker is making it, or if its next bytes have not arrived.
func (s *survey) advanceIndex() (busy bool, err error) {
	if !s.shared.indexTurn.take(s.worker) {
		return false, nil
	}
	if s.index() != nil {
		// Another worker has just completed it.
		s.shared.indexTurn.release(s.worker)
		return true, nil
	}
	if s.cutter == nil {
		s.writer = chunk.NewWriter(payload.IndexSize)
		s.cutter = chunk.NewCutter(s.size, s.writer.Add)
		s.cutter.MoveTo(s.manifestSize)
	}

	hashed := s.hasher.position()
	arrived := s.shared.arrived.Load()
	switch {
	case hashed < s.manifestSize:
		_, _, err := s.next(hashed, s.size)
		return true, err
	case s.cutter.Position() == s.size:
		s.shared.index.Store(new(s.writer.Bytes()))
		s.shared.indexTurn.release(s.worker)
		return true, nil
	case s.cutter.Position() >= arrived:
		return false, nil
	}

	part, data, err := s.next(s.cutter.Position(), arrived)
	if err != nil {
		return false, err
	}
	return true, s.cut(part, data)
}

// cut gives the cutter a part of the payload. No chunk reaches from one file into
// the next, so a file has the same chunks wherever it is moved.
func (s *survey) cut(part payload.Extent, data []byte) error {
	for s.cutter.Position() < part.End() {
		fileEnd, err := s.scanner.body.fileEnd(s.cutter.Position())
		if err != nil {
			return err
		}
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
	return nil
}
