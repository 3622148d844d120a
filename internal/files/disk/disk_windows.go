package disk

import (
	"errors"
	"io/fs"
	"os"
	"syscall"

	"golang.org/x/sys/windows"
)

// NoWait is zero here: a folder cannot hold a FIFO.
const NoWait = 0

// Describe returns the details of a file that package os has described. The
// later of its creation and its last write stands in for ctime.
func Describe(info fs.FileInfo) Details {
	d := Details{Changed: info.ModTime().UnixNano(), Allocated: info.Size()}
	if st, ok := info.Sys().(*syscall.Win32FileAttributeData); ok {
		d.Changed = max(d.Changed, st.CreationTime.Nanoseconds())
	}
	return d
}

// TryLock locks f until it is closed or the process ends. It reports false if
// the file is locked already.
func TryLock(f *os.File) (bool, error) {
	const flags = windows.LOCKFILE_EXCLUSIVE_LOCK | windows.LOCKFILE_FAIL_IMMEDIATELY
	const length = 1 // Windows locks ranges, and the first byte stands for the file.
	err := windows.LockFileEx(windows.Handle(f.Fd()), flags, 0, length, 0, new(windows.Overlapped))
	if errors.Is(err, windows.ERROR_LOCK_VIOLATION) {
		return false, nil
	}
	return err == nil, os.NewSyscallError("LockFileEx", err)
}

// Free returns the bytes that the user can still store in the folder f, or
// false if the file system does not say.
func Free(f *os.File) (uint64, bool) {
	name, err := windows.UTF16PtrFromString(f.Name())
	if err != nil {
		return 0, false
	}
	var free uint64
	err = windows.GetDiskFreeSpaceEx(name, &free, nil, nil)
	return free, err == nil
}

// Denied reports false: on this system only an attempt tells.
func Denied(*os.File) bool { return false }

// IsFull reports whether err means that a disk or a quota is full.
func IsFull(err error) bool {
	return errors.Is(err, windows.ERROR_DISK_FULL) || errors.Is(err, windows.ERROR_HANDLE_DISK_FULL)
}

// SetAttribute does nothing on this system.
func SetAttribute(*os.File, string, []byte) {}

// Attribute reports false on this system.
func Attribute(*os.File, string, []byte) bool { return false }

// NextData returns off, since holes are not looked for on this system.
func NextData(_ *os.File, off, _ int64) int64 { return off }
