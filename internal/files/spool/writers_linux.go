package spool

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

// These file systems have no constant in package unix. The numbers are those that statfs(2) gives.
const (
	gfs2Magic   = 0x01161970
	lustreMagic = 0x0BD00BD0
	vboxsfMagic = 0x786F4256
)

// writersOf asks for a read lease, which the kernel refuses with EAGAIN while any
// process has the file open for writing. Only the file's owner may ask, or a
// process with CAP_LEASE. See fcntl(2).
func writersOf(f *os.File) writers {
	if sharedWithOtherHosts(f) {
		return unknownWriters
	}
	_, err := unix.FcntlInt(f.Fd(), unix.F_SETLEASE, unix.F_RDLCK)
	switch {
	case errors.Is(err, unix.EAGAIN):
		return someWriter
	case err != nil:
		return unknownWriters
	}

	// A writer that comes in this instant waits, and this process gets a SIGIO, which Go ignores.
	_, _ = unix.FcntlInt(f.Fd(), unix.F_SETLEASE, unix.F_UNLCK) // Closing the file ends the lease too.
	return noWriter
}

// sharedWithOtherHosts reports whether f may have writers that this kernel does not
// know of. Such file systems refuse leases for reasons of their own, or grant them wrongly.
func sharedWithOtherHosts(f *os.File) bool {
	var st unix.Statfs_t
	if unix.Fstatfs(int(f.Fd()), &st) != nil {
		return true
	}
	switch uint32(st.Type) {
	case unix.NFS_SUPER_MAGIC, unix.SMB_SUPER_MAGIC, unix.CIFS_SUPER_MAGIC, unix.SMB2_SUPER_MAGIC,
		unix.FUSE_SUPER_MAGIC, unix.V9FS_MAGIC, unix.CEPH_SUPER_MAGIC, unix.AFS_SUPER_MAGIC, unix.AFS_FS_MAGIC,
		unix.OCFS2_SUPER_MAGIC, gfs2Magic, lustreMagic, vboxsfMagic:
		return true
	}
	return false
}
