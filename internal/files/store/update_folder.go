package store

import (
	"iter"

	"github.com/rlncast/rlncast/internal/files/chunk"
	"github.com/rlncast/rlncast/internal/files/manifest"
	"github.com/rlncast/rlncast/internal/proto/payload"
)

// update plans to take from the older version in the folder all that it can. The
// catalogue may have been given the start of that version already.
func (d *delivery) update(a *assembly, catalogue *chunk.Catalogue) error {
	old, err := findOlderFiles(d.root, d.list, d.limits.maxFiles, a.keepUp)
	if err != nil {
		return err
	}
	files := &fileSet{root: d.root, list: old.list, base: "."}
	d.stage.closeLater(files)
	index, needed, err := a.search(&basis{bytes: files, files: old.worthSearching(d.list), catalogue: catalogue})
	if !needed {
		return err
	}

	states, err := d.existing.inspect()
	if err != nil {
		return err
	}
	p := folderPlanner{in: a.packed, list: d.list, old: old, catalogue: catalogue}
	p.in.copies.basis = files
	d.kept = p.findKept(index, states)
	d.copy.keep(d.kept)
	return p.plan(index, d.kept)
}

// folderPlanner decides where each chunk of a File or Tree comes from.
type folderPlanner struct {
	in        *packedIntake
	list      manifest.List
	old       olderFiles
	catalogue *chunk.Catalogue
}

// placedChunk is a chunk of the index, and what the older version has of it.
type placedChunk struct {
	chunk.Chunk
	entry int   // It starts in this entry of the list.
	from  int64 // The basis has it at this offset, if found is set.
	found bool
	// unmoved says that it is at the same offset of the file of the same path.
	unmoved bool
}

// placed looks up each chunk that lies in the files.
func (p *folderPlanner) placed(index chunk.Index) iter.Seq[placedChunk] {
	return func(yield func(placedChunk) bool) {
		for c := range index.Chunks() {
			inFiles := c.Offset - p.in.manifestSize
			if inFiles < 0 {
				continue
			}
			placed := placedChunk{Chunk: c, entry: p.list.At(inFiles)}
			e := p.list[placed.entry]

			samePlace := int64(-1)
			if i := p.old.samePath[placed.entry]; i != noEntry && inFiles+c.Length <= e.Extent().End() {
				samePlace = p.old.list[i].Offset + inFiles - e.Offset
			}
			placed.from, placed.found = p.catalogue.Find(c, samePlace)
			placed.unmoved = placed.found && placed.from == samePlace
			if !yield(placed) {
				return
			}
		}
	}
}

// findKept returns the files that the folder holds already with the same bytes.
func (p *folderPlanner) findKept(index chunk.Index, states []entryState) keptFiles {
	unmovedBytes := make([]int64, len(p.list))
	for c := range p.placed(index) {
		if c.unmoved && p.in.have.FirstGap(c.Extent) == c.Extent {
			unmovedBytes[c.entry] += c.Length
		}
	}
	kept := keptFiles{}
	for i, e := range p.list {
		if e.Size > 0 && unmovedBytes[i] == e.Size && states[i] == matching {
			kept[i] = p.old.times[p.old.samePath[i]]
		}
	}
	return kept
}

// plan sees to every missing chunk that is zeros or that the basis has.
func (p *folderPlanner) plan(index chunk.Index, kept keptFiles) error {
	for c := range p.placed(index) {
		for gap := range p.in.have.Gaps(c.Extent) {
			if err := p.planPart(c, gap, kept.has(c.entry)); err != nil {
				return err
			}
		}
	}
	return nil
}

func (p *folderPlanner) planPart(c placedChunk, part payload.Extent, kept bool) error {
	switch {
	case c.Hash == chunk.Zeros && !kept:
		return p.in.addZeros(part)
	case c.found:
		p.in.copies.add(plannedCopy{to: part, from: c.from + part.Offset - c.Offset, inPlace: kept})
		p.in.addHeld(part)
	}
	return nil
}
