package store

import (
	"os"
	"slices"
	"time"

	"github.com/rlncast/rlncast/internal/files/digest"
	"github.com/rlncast/rlncast/internal/files/manifest"
	"github.com/rlncast/rlncast/internal/proto/payload"
)

// delivery is one transfer into a folder. This file has the steps that a File, a
// Tree and a Stream share. A File or a Stream is handled as a list of one entry.
type delivery struct {
	settings
	request    Request
	job        *job
	root       *os.Root // This is the destination folder.
	staging    *stagingArea
	committing stoppableMutex
	existing   *existingFiles

	// These are set as the transfer goes on. The list is shared with staged and existing.
	list       manifest.List
	stage      *stage
	staged     *fileSet // These are the entries within the stage.
	kept       keptFiles
	copy       *folderCopy  // It is nil unless a tap reads from the stage.
	passedOver map[int]bool // The commit of a batch has not stored these entries.
}

func (d *delivery) setList(list manifest.List) {
	d.list = list
	d.existing.files.list = list
}

// singleEntry returns the list of a File or a Stream.
func singleEntry(info payload.Info) manifest.List {
	modTime := info.ModTime
	if modTime.IsZero() {
		modTime = time.Now()
	}
	return manifest.List{{
		Name:    info.Name,
		Parent:  manifest.Top,
		Mode:    info.Mode.Perm(),
		ModTime: manifest.Nanos(modTime),
		Size:    int64(info.Size),
	}}
}

// enterStage sets d.stage, and reports whether it had to wait for another user of the stage.
func (d *delivery) enterStage() (waited bool, err error) {
	d.stage, waited, err = d.staging.enterStage(d.job.ctx, d.root, d.request.stageName(""))
	return waited, err
}

// stageSingleEntry sets d.staged for a File or a Stream.
func (d *delivery) stageSingleEntry() {
	d.staged = &fileSet{
		root:     d.stage.root,
		list:     d.list,
		base:     dataName,
		single:   true,
		writable: true,
	}
	d.stage.closeLater(d.staged)
}

// checkSingleEntryFits checks that the file system can give a File or a Stream its name and size.
func (d *delivery) checkSingleEntryFits() error {
	trial := &fileSet{root: d.stage.root, list: d.list, base: probeName, writable: true}
	defer d.stage.removeProbe()
	defer trial.Close()
	return fitCheck{files: trial, labels: d.labels}.createAll(d.job.heartbeat)
}

// alreadyThere reports whether the folder holds the whole payload, and fails if
// the payload may not replace what it holds. hash has seen what comes before the files.
// If the files are read, their bytes are also shown to observe, unless that is nil.
func (d *delivery) alreadyThere(hash *digest.Hasher, observe func([]byte)) (bool, error) {
	states, err := d.existing.inspect()
	if err != nil || slices.ContainsFunc(states, entryState.changes) {
		return false, err
	}
	if d.overwrite && d.request.OneWay && d.job.knownEnd() == nil {
		// The data would go by during a wait for the digest. It is received, and compared at the commit.
		return false, nil
	}
	there, err := d.existing.matchDigest(hash, observe, d.request.Info.Name)
	if !there || err != nil {
		return false, err
	}
	d.existing.renewStamps(states)
	return true, d.shareExisting(states)
}

// roomNeeded returns how many of the payload's bytes will take room in the stage.
func (d *delivery) roomNeeded(hasHoles func() bool) uint64 {
	info := d.request.Info
	room := info.Size
	if info.Holes > 0 && hasHoles() {
		room -= info.Holes
	}
	for i := range d.kept {
		room -= min(uint64(d.list[i].Size), room)
	}
	return room
}

// completeAndCommit makes room for the stage to reach size bytes, receives what is missing, and commits.
func (d *delivery) completeAndCommit(a *assembly, size uint64) (unchanged bool, err error) {
	if err := d.staging.makeRoom(d.stage, size); err != nil {
		return false, err
	}
	if err := a.complete(); err != nil {
		return false, err
	}
	a.verified = true
	return d.commit()
}

// commit gives the verified entries their names. Nothing in the folder changes
// until all are synced and all their places are known to be free.
func (d *delivery) commit() (unchanged bool, err error) {
	if err := syncLargeFiles(d.staged, d.job.heartbeat); err != nil {
		return false, err
	}
	if err := d.committing.lock(d.job.ctx); err != nil {
		return false, err
	}
	defer d.committing.unlock()

	if d.takesFreeName() {
		if err := d.chooseFreeName(); err != nil {
			return false, err
		}
	}
	states, err := d.existing.inspect()
	if err != nil {
		return false, err
	}
	if err := d.kept.confirm(d.existing, states); err != nil {
		return false, err
	}
	if err := d.existing.compareContents(d.staged, states); err != nil {
		return false, err
	}
	newer := d.existing.renewStamps(states)
	d.copy.expectCommit(states)
	if !slices.ContainsFunc(states, entryState.changes) {
		d.copy.endCommit(nil)
		return true, nil
	}

	c := committer{
		job:       d.job,
		list:      d.list,
		states:    states,
		newer:     newer,
		stage:     d.stage,
		staged:    d.staged,
		root:      d.root,
		overwrite: d.overwrite,
		guard:     newReplayGuard(d.request),
		fit:       fitCheck{files: d.staged, labels: d.labels},
		log:       d.log,
	}
	err = c.run()
	d.copy.endCommit(err)
	if err != nil {
		return false, err
	}
	return false, d.reportPassedOver(states)
}
