package store

import (
	"cmp"

	"github.com/rlncast/rlncast/internal/files/chunk"
	"github.com/rlncast/rlncast/internal/files/digest"
	"github.com/rlncast/rlncast/internal/files/manifest"
	"github.com/rlncast/rlncast/internal/files/slots"
	"github.com/rlncast/rlncast/internal/proto/payload"
)

// entryOverhead is a rough allowance for the space that an entry of a Tree takes beyond its bytes.
const entryOverhead = 1 << 10

// receiveTree delivers a Tree to a folder.
func (d *delivery) receiveTree() (unchanged bool, err error) {
	if _, err := d.enterStage(); err != nil {
		return false, err
	}
	a := newAssembly(d.job, d.request, nil)
	defer func() { err = a.releaseStage(d.stage, err) }()

	fileSystem := d.stage.probe()
	if err := d.resumeTree(a, fileSystem); err != nil {
		return false, err
	}

	// Holding the sender back until the manifest has been seen costs time. It is
	// done only if the tree may be there already, or may not fit the file system.
	info := d.request.Info
	_, statErr := d.root.Lstat(info.Name)
	mayNotNeedData := statErr == nil || !fileSystem.holdsAnyTree
	updates := statErr == nil && d.request.mayUpdate()
	if updates {
		a.expectUpdate()
	}
	roomNeeded := func() uint64 {
		return d.roomNeeded(func() bool { return fileSystem.hasHoles }) + entryOverhead*uint64(info.Entries)
	}

	if mayNotNeedData && !d.request.OneWay {
		if there, err := d.fetchManifestAlone(a, updates); there || err != nil {
			return there, err
		}
	} else {
		if err := d.fetchManifestWithData(a, roomNeeded()); err != nil {
			return false, err
		}
		roomNeeded = func() uint64 { return 0 } // The room has been made.
	}

	if err := d.shareStaged(a); err != nil {
		return false, err
	}
	if !fileSystem.holdsAnyTree {
		if err := d.checkTreeFits(a); err != nil {
			return false, err
		}
	}
	if updates {
		if err := d.update(a, chunk.NewCatalogue(a.size)); err != nil {
			return false, err
		}
	}
	return d.completeAndCommit(a, roomNeeded())
}

// resumeTree gives the assembly its holding area, and what an earlier run left.
func (d *delivery) resumeTree(a *assembly, fileSystem capabilities) error {
	d.stage.restoreAccess()
	file, err := d.stage.openFile(dataName)
	if err != nil {
		return err
	}
	holding := &holdingArea{manifestSize: int64(d.request.Info.Manifest), file: file}
	if !fileSystem.hasHoles {
		holding.slots = &slots.File[uint32]{Create: d.staging.scratch, SlotSize: int64(d.request.Layout.Bytes())}
		d.stage.closeLater(holding.slots)
	}
	a.expectManifest(holding, d.stageTree)
	if a.packed != nil {
		a.packed.early.slots.Create = d.staging.scratch
		d.stage.closeLater(&a.packed.early.slots)
	}

	if err := a.resume(d.stage); err != nil {
		return err
	}
	if d.staged == nil {
		return d.stage.remove(filesName) // No manifest accounts for the files of an earlier run.
	}
	return nil
}

// stageTree checks a manifest, and sets d.staged for the entries that it lists.
func (d *delivery) stageTree(rawManifest []byte) (target, error) {
	info := d.request.Info
	list, err := manifest.Parse(rawManifest, info.Entries)
	if err != nil {
		return nil, damaged("the list of files is unusable: %w", err)
	}
	if uint64(list.Size()) != info.Size-info.Manifest || list[0].Name != info.Name {
		return nil, damaged("the list of files is not the one that was announced")
	}
	for _, e := range list {
		if err := checkWindowsName(e); err != nil {
			return nil, err
		}
	}

	d.setList(list)
	d.staged = &fileSet{
		root:         d.stage.root,
		list:         list,
		base:         filesName,
		writable:     true,
		manifestSize: int64(info.Manifest),
	}
	d.stage.closeLater(d.staged)
	return d.staged, nil
}

// fetchManifestAlone takes only the generations that carry the manifest, and
// reports whether the folder holds the whole tree already.
func (d *delivery) fetchManifestAlone(a *assembly, updates bool) (there bool, err error) {
	if updates && d.overwrite {
		d.job.setWantsIndex(true) // The sender can then make its index in the same pass as its digest.
	}
	if err := a.awaitManifest(payload.Extent{Length: a.manifestSize}); err != nil {
		return false, err
	}
	hash := digest.New()
	hash.Add(d.list.Encode())
	return d.alreadyThere(hash, nil)
}

// fetchManifestWithData makes room for size bytes, and takes any generation
// until the manifest is known. It then fails if an entry's place is taken.
func (d *delivery) fetchManifestWithData(a *assembly, size uint64) error {
	if err := d.staging.makeRoom(d.stage, size); err != nil {
		return err
	}
	if err := a.awaitManifest(a.whole()); err != nil {
		return err
	}
	_, err := d.existing.inspect()
	return err
}

// checkTreeFits makes every entry in the stage. It goes on storing meanwhile,
// since a one-way sender does not wait.
func (d *delivery) checkTreeFits(a *assembly) error {
	var storeErr error
	fitErr := fitCheck{files: d.staged, labels: d.labels}.createAll(func() error {
		if storeErr == nil {
			storeErr = a.storeArrivals()
		}
		return d.job.heartbeat()
	})
	return cmp.Or(fitErr, storeErr)
}
