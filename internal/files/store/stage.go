package store

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"os"
	"slices"

	"github.com/rlncast/rlncast/internal/files/disk"
)

// These are the names within a stage.
const (
	lockName    = "lock"
	journalName = "journal"
	dataName    = "data"    // It holds a File or a Stream, or is a Tree's holding area.
	filesName   = "files"   // It holds a Tree's entries.
	shelfName   = "packets" // It holds what has arrived of unfinished generations, one way.
	probeName   = "probe"   // It holds trials of the file system, for a moment.
)

// These are the permissions that an owner needs to do anything with a file, and with a folder.
const (
	ownerFileAccess   fs.FileMode = 0o600
	ownerFolderAccess fs.FileMode = 0o700
)

var errBusy = errors.New("another transfer is using the stage")

// stage is the private, locked folder of one unfinished transfer. Its life ends
// with one call of unlock, abandon or discard.
type stage struct {
	parent    *os.Root
	name      string
	root      *os.Root
	log       *slog.Logger
	onAbandon func()

	lockFile  *os.File
	openFiles []io.Closer
}

// emptyStagePolicy says what locking does with a stage that is empty, because it is just being made or removed.
type emptyStagePolicy int

const (
	useIfEmpty    emptyStagePolicy = iota
	removeIfEmpty                  // Locking then fails with fs.ErrNotExist.
)

// lock takes the stage's lock, or fails with errBusy. The caller has checked the folder that checked describes.
func (st *stage) lock(checked fs.FileInfo, ifEmpty emptyStagePolicy) error {
	if opened, err := st.root.Stat("."); err != nil || !os.SameFile(opened, checked) {
		return errBusy
	}
	var err error
	st.lockFile, err = st.openLockFile(ifEmpty)
	if err != nil {
		return err
	}
	locked, err := disk.TryLock(st.lockFile)
	if err != nil {
		return refused(fmt.Errorf("the receiver's file system cannot lock files: %w", err))
	}
	if !locked {
		return errBusy
	}

	// The last user may have removed the file just before letting go of it.
	held, err := st.lockFile.Stat()
	if err != nil {
		return err
	}
	if named, err := st.root.Lstat(lockName); err != nil || !os.SameFile(held, named) {
		return errBusy
	}
	return nil
}

func (st *stage) openLockFile(ifEmpty emptyStagePolicy) (*os.File, error) {
	flags := os.O_RDWR
	if ifEmpty == useIfEmpty {
		flags |= os.O_CREATE
	}
	f, err := st.root.OpenFile(lockName, flags, ownerFileAccess)
	if !errors.Is(err, fs.ErrNotExist) {
		return f, err
	}
	if st.parent.Remove(st.name) == nil { // This succeeds only if the stage is empty.
		return nil, err
	}
	return st.root.OpenFile(lockName, os.O_RDWR|os.O_CREATE, ownerFileAccess)
}

// closeLater makes the stage close c before it is unlocked or removed.
func (st *stage) closeLater(c io.Closer) { st.openFiles = append(st.openFiles, c) }

func (st *stage) has(name string) bool {
	_, err := st.root.Lstat(name)
	return err == nil
}

// openFile opens or creates a file, which the stage closes.
func (st *stage) openFile(name string) (*os.File, error) {
	f, err := st.root.OpenFile(name, os.O_RDWR|os.O_CREATE, ownerFileAccess)
	if err != nil {
		return nil, err
	}
	st.closeLater(f)
	return f, nil
}

func (st *stage) openJournal(payloadSize int64) (*journal, error) {
	f, err := st.openFile(journalName)
	if err != nil {
		return nil, err
	}
	return openJournal(f, payloadSize)
}

// closeFiles ignores errors: what matters has been synced, or will be checked.
func (st *stage) closeFiles() {
	for _, f := range slices.Backward(st.openFiles) {
		_ = f.Close()
	}
	st.openFiles = nil
}

// unlock lets go of the stage, and keeps what it holds.
func (st *stage) unlock() {
	st.closeFiles()
	_ = st.lockFile.Close()
	_ = st.root.Close()
}

// abandon leaves the stage for a later run. That may put the abandoned stages over their bounds.
func (st *stage) abandon() {
	st.unlock()
	st.onAbandon()
}

// discard removes the stage. What it cannot remove is left to a later sweep.
func (st *stage) discard() {
	st.closeFiles()
	var err error
	for _, name := range []string{journalName, dataName, filesName, shelfName, probeName, lockName} {
		err = errors.Join(err, st.remove(name))
	}
	st.unlock()
	_ = st.parent.Remove(st.name) // This fails if another transfer has just entered the stage.
	if err != nil {
		st.log.Warn("cannot remove an unfinished transfer",
			slog.String("folder", st.name), slog.Any("error", withoutPaths(err)))
	}
}

// remove removes name, and all that is below it, from the stage.
func (st *stage) remove(name string) error {
	if st.root.RemoveAll(name) == nil {
		return nil
	}
	st.restoreAccess()
	return st.root.RemoveAll(name)
}

// restoreAccess takes back the final modes of an interrupted commit, which may lock their owner out.
func (st *stage) restoreAccess() {
	walk(st.root, ".", func(name string, info fs.FileInfo) {
		mode := info.Mode()
		lockedFolder := mode.IsDir() && mode&ownerFolderAccess != ownerFolderAccess
		lockedFile := mode.IsRegular() && mode&ownerFileAccess != ownerFileAccess
		if lockedFolder || lockedFile {
			_ = st.root.Chmod(name, mode.Perm()|ownerFolderAccess) // The next use reports a failure.
		}
	})
}

// diskUsage returns how many bytes of storage the stage takes.
func (st *stage) diskUsage() uint64 {
	var total uint64
	walk(st.root, ".", func(_ string, info fs.FileInfo) {
		total += uint64(disk.Describe(info).Allocated)
	})
	return total
}

// walk visits name and all that can be found below it, each folder before it
// is read. Unlike fs.WalkDir, it takes names that are not UTF-8.
func walk(root *os.Root, name string, visit func(string, fs.FileInfo)) {
	info, err := root.Lstat(name)
	if err != nil {
		return
	}
	visit(name, info)
	if !info.IsDir() {
		return
	}
	children, _ := listNames(root, name)
	for _, child := range children {
		walk(root, name+"/"+child, visit)
	}
}

// listNames returns the names in a folder, in any order.
func listNames(root *os.Root, dir string) ([]string, error) {
	f, err := root.Open(dir)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	return f.Readdirnames(0)
}
