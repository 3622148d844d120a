package source

import (
	"github.com/rlncast/rlncast/internal/files/zeros"
	"github.com/rlncast/rlncast/internal/proto/payload"
)

// scanner reads a body from front to back, and passes over holes without reading them.
type scanner struct {
	body body
	// afterZeros says that the last read gave only zeros. Only then is the system
	// asked for holes, so that other data costs no further call.
	afterZeros bool
}

// next returns the start of a run of the body, which is not empty. If that is a
// hole, data is nil, and otherwise it is what fits in buffer.
func (s *scanner) next(run payload.Extent, buffer []byte) (part payload.Extent, data []byte, err error) {
	if s.afterZeros {
		if hole := run.Within(payload.Between(0, s.body.nextData(run.Offset))); !hole.Empty() {
			return hole, nil, nil
		}
	}

	data = buffer[:min(int64(len(buffer)), run.Length)]
	if err := s.body.read(data, run.Offset); err != nil {
		return payload.Extent{}, nil, err
	}
	s.afterZeros = zeros.All(data)
	return payload.Extent{Offset: run.Offset, Length: int64(len(data))}, data, nil
}
