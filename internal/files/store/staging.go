package store

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/rlncast/rlncast/internal/files/digest"
	"github.com/rlncast/rlncast/internal/files/disk"
	"github.com/rlncast/rlncast/internal/files/manifest"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/sys/defaults"
	"github.com/rlncast/rlncast/pkg/units"
)

const (
	// lockRetry is how often a locked stage is tried again. A blocking lock could not be interrupted.
	lockRetry = 20 * time.Millisecond
	// shortHashDigits is how many hexadecimal digits of a hash go into a name. It is part of the stored format.
	shortHashDigits = 24
)

// stagingArea is the folder that holds the stages of unfinished transfers: the
// destination folder itself, or a state folder if the destination is a device.
type stagingArea struct {
	path              string
	owner             uint32 // Files that this process makes in the folder belong to this user.
	maxAbandonedBytes uint64
	log               *slog.Logger

	sweeping    sync.Mutex // It is held while abandoned stages are locked for inspection.
	sweepWanted chan struct{}
}

// newStagingArea creates dir if it is missing, and makes sure that it can be written.
// Abandoned stages may take maxSize together, or defaults.MaxSize if that is zero.
func newStagingArea(dir string, maxSize units.Size, log *slog.Logger) (*stagingArea, error) {
	path, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	trial, err := CreateScratch(path)
	if err != nil {
		return nil, err
	}
	defer trial.Close()
	info, err := trial.Stat()
	if err != nil {
		return nil, err
	}
	return &stagingArea{
		path:              path,
		owner:             disk.Describe(info).Owner,
		maxAbandonedBytes: uint64(cmp.Or(maxSize, defaults.MaxSize)),
		log:               log,
		sweepWanted:       make(chan struct{}, 1),
	}, nil
}

// open is called for each transfer, since the folder may have been removed,
// replaced or mounted over while the receiver waited.
func (s *stagingArea) open() (*os.Root, error) { return openOrCreateFolder(s.path) }

func (s *stagingArea) scratch() (*os.File, error) { return CreateScratch(s.path) }

// stageName is part of the stored format: it is how a later run finds the
// stage. The device's path is empty if the destination is a folder.
func stageName(info payload.Info, devicePath string) string {
	b := []byte{byte(info.Kind)}
	b = append(b, info.Identity[:]...)
	b = binary.BigEndian.AppendUint64(b, info.Size)
	b = binary.BigEndian.AppendUint64(b, info.Manifest)
	b = append(b, info.Name...)
	b = append(b, 0)
	b = append(b, devicePath...)
	return manifest.Reserved + shortHash(b)
}

func shortHash(b []byte) string {
	h := digest.New()
	h.Add(b)
	return h.Sum().String()[:shortHashDigits]
}

// enterStage makes or finds a stage in root, which is the open staging area, and
// waits for its lock. It reports whether the stage was in use at first.
func (s *stagingArea) enterStage(ctx context.Context, root *os.Root, name string) (st *stage, waited bool, err error) {
	for {
		if err := root.Mkdir(name, 0o700); err != nil && !errors.Is(err, fs.ErrExist) {
			return nil, waited, err
		}
		st, err = s.lockStage(root, name, useIfEmpty)
		justRemoved := errors.Is(err, fs.ErrNotExist) // Its last user has finished with it.
		if !errors.Is(err, errBusy) && !justRemoved {
			return st, waited, err
		}

		select {
		case <-time.After(lockRetry):
			waited = true
		case <-ctx.Done():
			return nil, waited, errStopped
		}
	}
}

// lockStage locks a stage that exists, or fails with errBusy.
func (s *stagingArea) lockStage(root *os.Root, name string, ifEmpty emptyStagePolicy) (*stage, error) {
	info, err := root.Lstat(name)
	if err != nil {
		return nil, err
	}
	if !info.IsDir() || disk.Describe(info).Owner != s.owner {
		return nil, conflict(fmt.Errorf("%q is in the way, and is not the receiver's own: remove it", name))
	}
	stageRoot, err := root.OpenRoot(name)
	if err != nil {
		return nil, err
	}

	st := &stage{
		parent:    root,
		name:      name,
		root:      stageRoot,
		log:       s.log,
		onAbandon: s.requestSweep,
	}
	if err := st.lock(info, ifEmpty); err != nil {
		st.unlock()
		return nil, err
	}
	return st, nil
}
