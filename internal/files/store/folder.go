package store

import (
	"context"
	"errors"
	"os"
	"path/filepath"

	"github.com/rlncast/rlncast/internal/files/manifest"
	"github.com/rlncast/rlncast/internal/proto/payload"
)

// folder is the destination that gives each payload its own name in a folder. It takes several transfers at once.
type folder struct {
	settings
	staging    *stagingArea   // The stages are in the folder itself, so that a rename can put files in place.
	committing stoppableMutex // It is held while a transfer checks its names and takes them.
}

func newFolder(dir string, set settings) (*folder, error) {
	staging, err := newStagingArea(dir, set.limits.maxSize, set.log)
	if err != nil {
		return nil, refused(set.labels.Errorf("cannot write to the folder %q: %w: choose another with {ToFolder}",
			dir, withoutPaths(err)))
	}
	return &folder{settings: set, staging: staging, committing: newStoppableMutex()}, nil
}

func (*folder) admit(info payload.Info) error {
	return CheckName(info.Name)
}

func (f *folder) scratch() (*os.File, error) { return f.staging.scratch() }

// spillError ends the transfer, since the scratch file is on the same disk as the payload.
func (*folder) spillError(info payload.Info, err error) error { return explain(info, err) }

func (f *folder) maintain(ctx context.Context) { f.staging.sweepUntil(ctx) }

func (f *folder) receive(r Request, j *job) (outcome, error) {
	root, err := f.staging.open()
	if err != nil {
		return outcome{}, err
	}
	defer root.Close()
	final := &fileSet{root: root, base: "."}
	defer final.Close()

	d := &delivery{
		settings:   f.settings,
		request:    r,
		job:        j,
		root:       root,
		staging:    f.staging,
		committing: f.committing,
		existing: &existingFiles{
			files:     final,
			job:       j,
			overwrite: f.overwrite,
			owner:     f.staging.owner,
			guard:     newReplayGuard(r),
			labels:    f.labels,

			independent: r.Info.Batch.Files > 1,
		},
	}
	var unchanged bool
	switch r.Info.Kind {
	case payload.Tree:
		unchanged, err = d.receiveTree()
	case payload.Stream:
		unchanged, err = d.receiveStream()
	default:
		unchanged, err = d.receiveFile()
	}
	if r.Info.Batch.InFeed() && (err == nil || errors.Is(err, ErrPartlyStored)) {
		return outcome{unchanged: unchanged, paths: d.batchPaths()}, err
	}
	if err != nil {
		return outcome{}, err
	}
	return outcome{unchanged: unchanged, paths: f.topLevelPaths(d.list)}, nil
}

func (f *folder) topLevelPaths(list manifest.List) []string {
	var paths []string
	for _, e := range list {
		if e.Parent == manifest.Top {
			paths = append(paths, filepath.Join(f.staging.path, e.Name))
		}
	}
	return paths
}
