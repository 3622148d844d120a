package disk

import (
	"os"
	"path"
	"syscall"

	"golang.org/x/sys/unix"
)

// CanSyncAll reports whether SyncAll works on this system.
const CanSyncAll = true

// Exclusive is the flag that makes opening a block device fail while it is mounted.
const Exclusive = os.O_EXCL

// SyncAll makes everything durable on the file system that holds f.
func SyncAll(f *os.File) error { return os.NewSyscallError("syncfs", unix.Syncfs(int(f.Fd()))) }

// StartWriteback starts writing f to storage, so that a later Sync has little left to do.
func StartWriteback(f *os.File) {
	_ = unix.SyncFileRange(int(f.Fd()), 0, 0, unix.SYNC_FILE_RANGE_WRITE) // Sync reports what fails.
}

// Discard gives a range of a file or a block device back, and reports whether it
// could. The range then reads as zeros: Linux discards a device's blocks only if it promises that.
func Discard(f *os.File, off, n int64) bool {
	const punchHole = unix.FALLOC_FL_PUNCH_HOLE | unix.FALLOC_FL_KEEP_SIZE
	return unix.Fallocate(int(f.Fd()), punchHole, off, n) == nil
}

// flushRange writes a range of f to storage, and waits. It must pass on a write
// error: having been reported here, that would not be reported again by fsync.
func flushRange(f *os.File, off, n int64) error {
	err := unix.SyncFileRange(int(f.Fd()), off, n, unix.SYNC_FILE_RANGE_WRITE_AND_WAIT)
	if unsupported(err) {
		return nil
	}
	return os.NewSyscallError("sync", err)
}

// renameExclusive is a rename that fails if the new name is taken.
func renameExclusive(root *os.Root, from, to string) error {
	fromDir, err := root.Open(path.Dir(from))
	if err != nil {
		return err
	}
	defer fromDir.Close()
	toDir, err := root.Open(path.Dir(to))
	if err != nil {
		return err
	}
	defer toDir.Close()

	err = unix.Renameat2(int(fromDir.Fd()), path.Base(from), int(toDir.Fd()), path.Base(to), unix.RENAME_NOREPLACE)
	if err != nil {
		return &os.LinkError{Op: "rename", Old: from, New: to, Err: err}
	}
	return nil
}

func changeTime(st *syscall.Stat_t) int64 { return st.Ctim.Nano() }
