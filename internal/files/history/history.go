// Package history remembers, across runs of a receiver, which transfers a host
// has written to a device or a pipe. It does its best and reports no errors:
// a sender remembers the same, and a boot image may have no folder to write to.
// The format is in docs/payloads.md.
package history

import (
	"encoding/json"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"

	"github.com/rlncast/rlncast/internal/files/disk"
)

const (
	version = 1
	// maxRecords is far more transfers than can still be on offer at once.
	maxRecords = 64
)

// Record is one transfer that a run of a receiver took, and how that ended.
type Record struct {
	Version     int    `json:"version"`
	Transfer    uint64 `json:"transfer,string"`
	Host        uint64 `json:"host,string"`
	Destination uint64 `json:"destination,string"`
	Verified    bool   `json:"verified"`
}

// History is the records that were there when it was opened. Those of a run
// that ends later are not among them, so runs that start together do not see each other.
type History struct {
	folders []string
	records []Record
}

// Open reads the records below each of the folders.
func Open(parents []string) *History {
	h := &History{}
	for _, parent := range parents {
		folder := filepath.Join(parent, fmt.Sprint(".rlncast-history-", os.Getuid()))
		h.folders = append(h.folders, folder)
		for _, path := range listRecords(folder) {
			if r, ok := readRecord(path); ok {
				h.records = append(h.records, r)
			}
		}
	}
	return h
}

// readRecord reports false for a file that is unreadable, torn or of another version.
func readRecord(path string) (Record, bool) {
	text, err := os.ReadFile(path)
	if err != nil {
		return Record{}, false
	}
	var r Record
	err = json.Unmarshal(text, &r)
	return r, err == nil && r.Version == version
}

// Served reports whether a host is done with a transfer. A run that failed
// counts too, unless the same destination is being tried again.
func (h *History) Served(transfer, host, destination uint64) bool {
	return slices.ContainsFunc(h.records, func(r Record) bool {
		isRetry := !r.Verified && r.Destination == destination
		return r.Transfer == transfer && r.Host == host && !isRetry
	})
}

// Add keeps a record in the first folder that can be written, if there is one.
func (h *History) Add(r Record) {
	r.Version = version
	for _, folder := range h.folders {
		if writeRecord(folder, r) {
			removeOldest(folder)
			return
		}
	}
}

// writeRecord reports whether the folder took the record.
func writeRecord(folder string, r Record) bool {
	if !MakeOwnFolder(folder) {
		return false
	}
	text, _ := json.Marshal(r) // This cannot fail for numbers and a boolean.
	name := fmt.Sprintf("%016x-%016x-%016x.json", r.Transfer, r.Host, r.Destination)
	return os.WriteFile(filepath.Join(folder, name), append(text, '\n'), 0o600) == nil
}

// removeOldest leaves at most maxRecords in a folder.
func removeOldest(folder string) {
	paths := listRecords(folder)
	for _, old := range paths[min(maxRecords, len(paths)):] {
		_ = os.Remove(old) // The next run tries again.
	}
}

// isOwnFolder reports whether folder belongs to this user. Its parent may be open to all.
func isOwnFolder(folder string) bool {
	info, err := os.Lstat(folder)
	if err != nil || !info.IsDir() {
		return false
	}
	return runtime.GOOS == "windows" || int(disk.Describe(info).Owner) == os.Geteuid()
}

// listRecords returns the paths of a folder's records, newest first.
func listRecords(folder string) []string {
	if !isOwnFolder(folder) {
		return nil
	}
	entries, _ := os.ReadDir(folder)
	var files []fs.FileInfo
	for _, e := range entries {
		if info, err := e.Info(); err == nil && info.Mode().IsRegular() {
			files = append(files, info)
		}
	}
	slices.SortFunc(files, func(a, b fs.FileInfo) int { return b.ModTime().Compare(a.ModTime()) })

	var paths []string
	for _, f := range files {
		paths = append(paths, filepath.Join(folder, f.Name()))
	}
	return paths
}
