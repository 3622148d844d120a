package store

import (
	"github.com/rlncast/rlncast/internal/files/manifest"
	"github.com/rlncast/rlncast/internal/proto/payload"
)

// shareStaged lets the tap, if there is one, read a File or Tree while it is being assembled.
func (d *delivery) shareStaged(a *assembly) error {
	return a.shareWith(sharing{tap: d.request.Tap, open: d.openStagedCopy})
}

func (d *delivery) openStagedCopy() (payload.Copy, error) {
	view, err := d.openFolderCopy()
	if err != nil {
		return nil, err
	}
	if d.staged.single {
		view.staged, err = newEntryOpener(d.stage.root, ".", manifest.List{{Name: dataName, Parent: manifest.Top}})
	} else {
		view.staged, err = newEntryOpener(d.stage.root, filesName, d.list)
	}
	if err != nil {
		_ = view.Close()
		return nil, err
	}
	view.keep(d.kept)
	d.copy = view
	return view, nil
}

// shareExisting gives the tap, if there is one, a payload that the folder holds
// already, and whose digest has matched.
func (d *delivery) shareExisting(states []entryState) error {
	tap := d.request.Tap
	if tap == nil {
		return nil
	}
	view, err := d.openFolderCopy()
	if err != nil {
		return err
	}
	view.expectCommit(states)
	tap.Share(view)
	tap.Reached(int64(d.request.Info.Size))
	return nil
}

// openFolderCopy returns a Copy that has no file yet.
func (d *delivery) openFolderCopy() (*folderCopy, error) {
	final, err := newEntryOpener(d.root, ".", d.list)
	if err != nil {
		return nil, err
	}
	view := &folderCopy{list: d.list, final: final}
	if d.request.Info.Kind == payload.Tree {
		view.manifest = d.list.Encode()
	}
	return view, nil
}
