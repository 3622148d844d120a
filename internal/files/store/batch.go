package store

import (
	"errors"
	"fmt"
	"log/slog"
	"path/filepath"
	"slices"

	"github.com/rlncast/rlncast/internal/sys/failure"
)

// ErrPartlyStored is matched by the error of a batch from a watched folder that
// has been stored but for some entries, whose places are taken.
var ErrPartlyStored = errors.New("part of the batch was stored")

// maxLoggedConflicts is as many files as a batch has, and bounds what a stranger's larger one adds to the log.
const maxLoggedConflicts = 1000

// passOver decides what the failure to have the place of entry i means. The files of
// a batch have nothing to do with each other, so there a conflict costs only that
// entry. Any other error, and any in another transfer, is returned.
func (x *existingFiles) passOver(states []entryState, i int, err error) error {
	if !x.independent || !errors.Is(err, errConflict) {
		return err
	}
	states[i] = passedOver
	if len(x.conflicts) < maxLoggedConflicts {
		x.conflicts = append(x.conflicts, err)
	}
	return nil
}

// reportPassedOver logs the entries that a commit has passed over, and returns
// the transfer's error, which is nil if there are none.
func (d *delivery) reportPassedOver(states []entryState) error {
	if !slices.Contains(states, passedOver) {
		return nil
	}
	for _, err := range d.existing.conflicts {
		d.log.Warn("not storing part of a batch", slog.Any("cause", err))
	}

	d.passedOver = map[int]bool{}
	for i, e := range d.list {
		d.passedOver[i] = states[i] == passedOver || d.passedOver[int(e.Parent)]
	}
	err := fmt.Errorf("stored %d of %d files; %w", len(d.batchPaths()), d.request.Info.Batch.Files, d.existing.conflicts[0])
	return failure.Mark(err, ErrPartlyStored)
}

// batchPaths returns the absolute paths of the files that a batch has stored. Its
// folders are of no interest, since they hold the files of other batches too.
func (d *delivery) batchPaths() (paths []string) {
	for i, e := range d.list {
		if !e.Mode.IsDir() && !d.passedOver[i] {
			paths = append(paths, filepath.Join(d.staging.path, filepath.FromSlash(d.list.Path(i))))
		}
	}
	return paths
}
