package store

import (
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"slices"
	"time"

	"github.com/rlncast/rlncast/internal/files/disk"
	"github.com/rlncast/rlncast/internal/files/manifest"
	"github.com/rlncast/rlncast/internal/sys/failure"
)

const (
	// maxEntriesSyncedSingly is where one sync of the whole file system becomes faster than one for each entry.
	maxEntriesSyncedSingly = 16
	// largeFileSize is the size from which a file is synced ahead of the commit, so that
	// other transfers can still commit while it takes its time.
	largeFileSize = 32 << 20
)

// syncLargeFiles calls progress as disk.Sync does.
func syncLargeFiles(staged *fileSet, progress func() error) error {
	for i, e := range staged.list {
		if e.Size < largeFileSize {
			continue
		}
		f, err := staged.open(i)
		if err != nil {
			return err
		}
		if err := disk.Sync(f, e.Size, progress); err != nil {
			return err
		}
	}
	return nil
}

// committer moves verified entries from their stage into the destination folder.
type committer struct {
	job       *job
	list      manifest.List
	states    []entryState // There is one for each entry of list.
	newer     map[int]bool // These existing entries are newer than the transfer, and keep their metadata.
	stage     *stage
	staged    *fileSet
	root      *os.Root // This is the destination folder.
	overwrite bool
	guard     replayGuard
	fit       fitCheck
	log       *slog.Logger

	warned bool
}

func (c *committer) run() error {
	steps := []func() error{
		c.finishStagedEntries,
		c.finishStagedFolders,
		c.staged.Close,
		c.syncFileSystem,
		c.renameIntoPlace,
		c.finishPlacedFolders,
		c.syncFileSystem,
	}
	for _, step := range steps {
		if err := step(); err != nil {
			return err
		}
	}
	return nil
}

// finishStagedEntries creates the entries that have no bytes, and finishes the files.
func (c *committer) finishStagedEntries() error {
	for i := range c.list {
		if err := c.finishStagedEntry(i); err != nil {
			return err
		}
		if err := c.job.heartbeat(); err != nil {
			return err
		}
	}
	return nil
}

func (c *committer) finishStagedEntry(i int) error {
	if c.states[i] == verifiedInPlace {
		return c.staged.remove(i) // A check of the file system, or an earlier run, may have made it.
	}
	if err := c.fit.create(i); err != nil || !c.list[i].Mode.IsRegular() {
		return err
	}
	return c.finishStagedFile(i)
}

// finishStagedFile checks a file's size, gives it its time, stamp and mode, and syncs it.
func (c *committer) finishStagedFile(i int) error {
	e := c.list[i]
	dir, name, err := c.staged.locate(i)
	if err != nil {
		return err
	}
	f, err := c.staged.open(i)
	if err != nil {
		return err
	}
	info, err := f.Stat()
	if err != nil {
		return err
	}
	if info.Size() != e.Size {
		return damaged("the unfinished copy of %q has the wrong size", c.list.Path(i))
	}
	if c.states[i] == matching {
		return nil
	}

	c.warnOnce(dir.Chtimes(name, time.Time{}, time.Unix(0, e.ModTime)))
	c.guard.stampFile(f)
	c.warnOnce(f.Chmod(e.Mode.Perm()))
	if c.syncsInBulk() {
		return nil
	}
	return f.Sync()
}

// finishStagedFolders checks the staged folders of a Tree and gives them their metadata, innermost first.
func (c *committer) finishStagedFolders() error {
	if c.staged.single {
		return nil
	}
	topLevel := 0
	children := make([]int32, len(c.list))
	for i, e := range c.list {
		switch {
		case c.states[i] == verifiedInPlace:
		case e.Parent == manifest.Top:
			topLevel++
		default:
			children[e.Parent]++
		}
	}

	for i, e := range slices.Backward(c.list) {
		if !e.Mode.IsDir() {
			continue
		}
		if err := c.checkNameCount(i, int(children[i])); err != nil {
			return err
		}
		if c.states[i] == matching {
			continue
		}
		if c.states[i] == absent {
			e.Mode |= ownerFolderAccess // A folder must be writable to be moved.
		}
		if err := c.setFolderMetadata(c.stage.root, c.staged.path(i), e); err != nil {
			return err
		}
	}
	return c.checkNameCount(manifest.Top, topLevel)
}

// checkNameCount fails unless a staged folder holds as many names as the manifest gives it.
// With fewer, the file system has taken two names for one, and one file's bytes have gone into another.
func (c *committer) checkNameCount(folder, want int) error {
	found, err := listNames(c.stage.root, c.staged.path(folder))
	if err != nil {
		return err
	}
	if len(found) == want {
		return nil
	}
	if err := c.fit.checkNames(); err != nil {
		return err
	}
	return damaged("another program has added to the unfinished copy")
}

// renameIntoPlace cannot be stopped, so that only a crash or an error leaves it half done.
func (c *committer) renameIntoPlace() error {
	restoreModes := c.makeParentsWritable()
	defer restoreModes()
	for i := range c.list {
		from := c.stage.name + "/" + c.staged.path(i)
		to := c.list.Path(i)
		var err error
		switch c.states[i] {
		case absent:
			err = disk.RenameNew(c.root, from, to)
		case different:
			err = c.root.Rename(from, to)
		}

		if errors.Is(err, fs.ErrExist) {
			// Unlike after other conflicts, the folder may have changed, so the verified data is kept.
			err = fmt.Errorf("%q appeared while it was being received, and was left alone", to)
			return failure.Mark(err, fs.ErrExist, failure.ErrRefused)
		}
		if err != nil {
			return err
		}
		c.job.countWork()
	}
	return nil
}

// finishPlacedFolders syncs the folders that were moved or moved into, innermost
// first. New ones get their metadata, and so do existing ones that may be overwritten.
func (c *committer) finishPlacedFolders() error {
	for i, e := range slices.Backward(c.list) {
		if !e.Mode.IsDir() || c.states[i] == inNewFolder || c.states[i] == passedOver {
			continue
		}
		var err error
		if c.states[i] == absent || c.overwrite && !c.newer[i] {
			err = c.setFolderMetadata(c.root, c.list.Path(i), e)
		} else {
			err = c.syncFolder(c.root, c.list.Path(i))
		}
		if err != nil {
			return err
		}
	}
	return c.syncFolder(c.root, ".")
}

// setFolderMetadata gives a folder the time and the mode of e, and its stamp, and syncs it.
func (c *committer) setFolderMetadata(root *os.Root, name string, e manifest.Entry) error {
	c.warnOnce(root.Chtimes(name, time.Time{}, time.Unix(0, e.ModTime)))
	c.guard.stampFolder(root, name)
	err := c.syncFolder(root, name)
	c.warnOnce(root.Chmod(name, e.Mode.Perm())) // The mode comes last, as it may lock the receiver out.
	c.job.countWork()
	return err
}

// syncsInBulk reports whether syncFileSystem takes the place of a sync for each file and folder.
func (c *committer) syncsInBulk() bool {
	return disk.CanSyncAll && len(c.list) > maxEntriesSyncedSingly
}

func (c *committer) syncFolder(root *os.Root, name string) error {
	if c.syncsInBulk() {
		return nil
	}
	return disk.SyncDir(root, name)
}

// syncFileSystem uses the stage's lock file, which has been open since before
// the first write and so hears of every error in writing back.
func (c *committer) syncFileSystem() error {
	if !c.syncsInBulk() {
		return nil
	}
	return disk.SyncAll(c.stage.lockFile)
}

// warnOnce logs the first failure to set a mode or a time. The transfer goes
// on, since some file systems, such as FAT, cannot keep them.
func (c *committer) warnOnce(err error) {
	if err == nil || c.warned {
		return
	}
	c.warned = true
	c.log.Warn("cannot set permissions or modification times", slog.Any("error", withoutPaths(err)))
}
