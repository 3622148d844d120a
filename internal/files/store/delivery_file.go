package store

import (
	"github.com/rlncast/rlncast/internal/files/chunk"
	"github.com/rlncast/rlncast/internal/files/digest"
)

// receiveFile delivers a File to a folder.
func (d *delivery) receiveFile() (unchanged bool, err error) {
	d.setList(singleEntry(d.request.Info))
	catalogue := d.prepareFileUpdate()
	var observe func([]byte)
	if catalogue != nil {
		observe = catalogue.Add // One reading serves both the comparison and the search.
	}
	there, err := d.alreadyThere(digest.New(), observe)
	if err != nil {
		return false, err
	}
	if there {
		d.discardLeftoverStage()
		return true, nil
	}

	waited, err := d.enterStage()
	if err != nil {
		return false, err
	}
	d.stage.restoreAccess()
	d.stageSingleEntry()
	a := newAssembly(d.job, d.request, d.staged)
	defer func() { err = a.releaseStage(d.stage, err) }()

	if waited { // Another transfer of the same file may have delivered it meanwhile.
		if there, err := d.alreadyThere(digest.New(), nil); there || err != nil {
			return there, err
		}
	}
	if err := d.checkSingleEntryFits(); err != nil {
		return false, err
	}
	if err := a.resume(d.stage); err != nil {
		return false, err
	}
	if err := d.shareStaged(a); err != nil {
		return false, err
	}
	if catalogue != nil {
		a.expectUpdate()
		if err := d.update(a, catalogue); err != nil {
			return false, err
		}
	}
	return d.completeAndCommit(a, d.roomNeeded(func() bool { return d.stage.probe().hasHoles }))
}

// prepareFileUpdate returns an empty catalogue if the file may replace an older version, and otherwise nil.
func (d *delivery) prepareFileUpdate() *chunk.Catalogue {
	if !d.overwrite || !d.request.mayUpdate() {
		return nil
	}
	found, err := d.existing.files.lstat(0)
	if err != nil || !found.Mode().IsRegular() || found.Size() == 0 {
		return nil
	}
	// The sender can then make its index in the same pass as its digest.
	d.job.setWantsIndex(true)
	return chunk.NewCatalogue(int64(d.request.Info.Size))
}

// discardLeftoverStage removes the stage of a run that was killed just after it had delivered the file.
func (d *delivery) discardLeftoverStage() {
	if st, err := d.staging.lockStage(d.root, d.request.stageName(""), removeIfEmpty); err == nil {
		st.discard()
	}
}
