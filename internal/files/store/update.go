package store

import (
	"io"

	"github.com/rlncast/rlncast/internal/files/chunk"
	"github.com/rlncast/rlncast/internal/proto/payload"
)

// minUpdate is the fewest missing bytes that are worth an index. Fewer take no longer to fetch than a round trip for it.
const minUpdate = 64 << 10

// mayUpdate reports whether a transfer can fetch only what differs from an older version.
func (r Request) mayUpdate() bool {
	// New files of a watched folder have no older version, and searching all that came before them would take ever longer.
	onlyNewFiles := r.Info.Batch.InFeed() && !r.Info.Batch.Revised
	return r.Packed && !r.OneWay && !r.Afresh && !onlyNewFiles && r.Info.Size-r.Info.Manifest >= minUpdate
}

// basis is the older version that an update takes chunks from.
type basis struct {
	bytes     io.ReaderAt
	files     []payload.Extent // These runs of bytes are searched, in order. No chunk reaches from one into the next.
	catalogue *chunk.Catalogue
}

// scan puts into the catalogue what it has not been given yet. It calls progress after each read.
func (b *basis) scan(buffer []byte, progress func() error) error {
	cutter := b.catalogue
	for _, file := range b.files {
		if cutter.Position() < file.Offset {
			cutter.MoveTo(file.Offset)
		}
		for cutter.Position() < file.End() && !cutter.Full() {
			next := buffer[:min(int64(len(buffer)), file.End()-cutter.Position())]
			if _, err := b.bytes.ReadAt(next, cutter.Position()); err != nil {
				break // What cannot be read is fetched.
			}
			cutter.Add(next)
			if err := progress(); err != nil {
				return err
			}
		}
		cutter.Cut()
	}
	return nil
}

// expectUpdate is called before the assembly asks for anything, if the destination may hold an older version.
func (a *assembly) expectUpdate() {
	a.job.setSelective()
	a.packed.sample.open = true
	a.packed.index.open = true
}

// fetchAnnex receives the sample or the index. It reports false if the whole payload
// has come first, as it does when the sender is also serving a receiver that has nothing.
func (a *assembly) fetchAnnex(x *annex) (chunk.Index, bool, error) {
	a.intake.ask(x.place)
	err := a.receiveUntil(func() bool { return x.complete() || a.packed.hasAll() })
	if err != nil || a.packed.hasAll() {
		return chunk.Index{}, false, err
	}
	index, err := x.take(a.size)
	return index, err == nil, err
}

// search scans the basis while the sender makes its index, and then fetches that. It reports false if there is no need.
func (a *assembly) search(b *basis) (chunk.Index, bool, error) {
	defer a.packed.index.close()
	defer a.job.setWantsIndex(false)
	if a.size-a.packed.have.Bytes() < minUpdate || len(b.files) == 0 {
		return chunk.Index{}, false, nil
	}

	a.job.setWantsIndex(true)
	// The assembly takes what is being sent to others meanwhile, and asks for nothing.
	a.intake.ask(payload.Extent{})
	if err := b.scan(make([]byte, readSize), a.keepUp); err != nil {
		return chunk.Index{}, false, err
	}
	return a.fetchAnnex(&a.packed.index)
}
