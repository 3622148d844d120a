package source

import (
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/rlncast/rlncast/internal/files/disk"
)

// fatRootInode is the inode number of the top folder on FAT and exFAT.
const fatRootInode = 1

// hostFS is the fileSystem of the operating system's own paths.
type hostFS struct {
	// volumes remembers the file systems that a payload lies on, by device number.
	volumes map[uint64]disk.Volume
}

func newHostFS() *hostFS { return &hostFS{volumes: map[uint64]disk.Volume{}} }

func (*hostFS) stat(path string) (fs.FileInfo, error) { return os.Stat(path) }

func (*hostFS) readDir(path string) ([]fs.DirEntry, error) { return os.ReadDir(path) }

func (*hostFS) readLink(path string) (string, error) { return os.Readlink(path) }

func (*hostFS) open(path string) (openFile, error) {
	f, err := os.OpenFile(path, os.O_RDONLY|disk.NoWait, 0)
	if err != nil {
		return nil, err
	}
	return f, nil
}

// join does not clean the path, which would change the meaning of "link/..".
func (*hostFS) join(dir, name string) string {
	if os.IsPathSeparator(dir[len(dir)-1]) {
		return dir + name
	}
	return dir + string(filepath.Separator) + name
}

func (*hostFS) base(path string) (string, error) {
	absolute, err := filepath.Abs(path)
	return filepath.Base(absolute), err
}

func (h *hostFS) describe(path string, info fs.FileInfo) metadata {
	if info.Mode().Type() == fs.ModeSymlink {
		return metadataOn(disk.Volume{}, info) // Looking at path would follow the link.
	}
	device := disk.Describe(info).Device
	volume, known := h.volumes[device]
	if !known {
		volume = disk.VolumeOf(path, info)
		h.volumes[device] = volume
	}
	return metadataOn(volume, info)
}

// metadataOn returns what a volume really stores of a file.
func metadataOn(volume disk.Volume, info fs.FileInfo) metadata {
	m := metadata{
		mode:     info.Mode() & (fs.ModeType | fs.ModePerm),
		modified: info.ModTime(),
		stamp:    stampOf(info),
	}
	if info.Mode().IsRegular() {
		m.holes = max(info.Size()-disk.Describe(info).Allocated, 0)
	}
	if volume.NoModes {
		m.mode = withoutWorldWrite(m.mode)
	}
	if volume.NoRootTime && m.stamp.inode == fatRootInode {
		// Linux gives the time of mounting, which would make each mount a new payload.
		m.modified = time.Unix(0, 0)
	}
	if volume.NoInodes {
		m.stamp.inode = 0
	}
	if volume.NoChangeTime {
		m.stamp.changed = 0
	}
	return m
}
