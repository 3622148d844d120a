package store

import (
	"io"

	"github.com/rlncast/rlncast/internal/proto/payload"
)

// plannedCopy is a run of the payload that the basis has.
type plannedCopy struct {
	to   payload.Extent
	from int64 // The run starts at this offset of the basis.
	// inPlace says that the run belongs to a file that is right as it is. It is hashed, and not written.
	inPlace bool
}

// copyPlan lists what is taken from the basis. Each run is copied only when the
// digest reaches it, so that it is read once, while the rest is being fetched.
type copyPlan struct {
	basis  io.ReaderAt
	copies []plannedCopy // They are in the order of the payload.
}

// add appends a copy, and joins it to the last if it follows on in both versions.
func (p *copyPlan) add(c plannedCopy) {
	if len(p.copies) > 0 {
		last := &p.copies[len(p.copies)-1]
		if last.to.End() == c.to.Offset && last.from+last.to.Length == c.from && last.inPlace == c.inPlace {
			last.to.Length += c.to.Length
			return
		}
	}
	p.copies = append(p.copies, c)
}

// next forgets the copies below an offset, and returns the first that is left.
func (p *copyPlan) next(offset int64) (plannedCopy, bool) {
	for len(p.copies) > 0 && p.copies[0].to.End() <= offset {
		p.copies = p.copies[1:]
	}
	if len(p.copies) == 0 {
		return plannedCopy{}, false
	}
	return p.copies[0], true
}

// carryOut copies and hashes the first few bytes of a run, which starts within c and where the digest has got to.
func (p *copyPlan) carryOut(c plannedCopy, run payload.Extent, into *draft) error {
	b := into.readBuffer(run.Within(c.to).Length)
	if _, err := p.basis.ReadAt(b, c.from+run.Offset-c.to.Offset); err != nil {
		return damaged("the older version has changed or cannot be read: %v", withoutPaths(err))
	}
	if c.inPlace {
		into.hash.Add(b)
		return nil
	}
	return into.write(b, run.Offset)
}
