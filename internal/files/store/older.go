package store

import (
	"io/fs"
	"os"
	"slices"

	"github.com/rlncast/rlncast/internal/files/manifest"
	"github.com/rlncast/rlncast/internal/proto/payload"
)

const (
	// noEntry stands in for an index of a list where there is no such entry.
	noEntry = -1
	// A search reads at most searchFactor times as much as it could save, plus
	// searchSlack. A folder may hold far more than is being sent to it.
	searchFactor = 4
	searchSlack  = 16 << 20
)

// olderFiles is what a folder holds under the top-level names of a transfer.
type olderFiles struct {
	// list has the folders and the regular files, each after its folder. It follows no link.
	list manifest.List
	// times has those of each entry of list, from before any of its bytes were read.
	times []fileTimes
	// samePath gives, for each entry of the transfer, the entry of list with that path and type.
	samePath []int32
}

// nameIn is a name within a folder, which is given by its index in a list.
type nameIn struct {
	folder int32
	name   string
}

// findOlderFiles lists up to maxEntries entries. What cannot be read is left out. It calls progress for each folder.
func findOlderFiles(root *os.Root, wanted manifest.List, maxEntries uint32, progress func() error) (olderFiles, error) {
	var old olderFiles
	for _, e := range wanted {
		if e.Parent == manifest.Top {
			old.add(root, nameIn{manifest.Top, e.Name})
		}
	}
	for i := 0; i < len(old.list) && len(old.list) < int(maxEntries); i++ {
		if !old.list[i].Mode.IsDir() {
			continue
		}
		old.addChildren(root, i, int(maxEntries))
		if err := progress(); err != nil {
			return olderFiles{}, err
		}
	}
	old.matchPaths(wanted)
	return old, nil
}

func (o *olderFiles) addChildren(root *os.Root, folder, maxEntries int) {
	dir, err := root.OpenRoot(o.list.Path(folder))
	if err != nil {
		return
	}
	defer dir.Close()
	names, _ := listNames(dir, ".")
	slices.Sort(names) // Files that are neighbours in the transfer are then neighbours in the basis.
	for _, name := range names {
		if len(o.list) < maxEntries && !manifest.IsReserved(name) {
			o.add(dir, nameIn{int32(folder), name})
		}
	}
}

// add lists an entry of dir, if it is a folder or a regular file.
func (o *olderFiles) add(dir *os.Root, at nameIn) {
	info, err := dir.Lstat(at.name)
	if err != nil || !info.IsDir() && !info.Mode().IsRegular() {
		return
	}
	e := manifest.Entry{Name: at.name, Parent: at.folder, Mode: info.Mode() & fs.ModeType, Offset: o.list.Size()}
	if e.Mode.IsRegular() {
		e.Size = info.Size()
	}
	o.list = append(o.list, e)
	o.times = append(o.times, timesOf(info))
}

func (o *olderFiles) matchPaths(wanted manifest.List) {
	byName := make(map[nameIn]int32, len(o.list))
	for i, e := range o.list {
		byName[nameIn{e.Parent, e.Name}] = int32(i)
	}

	o.samePath = make([]int32, len(wanted))
	for i, e := range wanted {
		o.samePath[i] = noEntry
		folder := int32(manifest.Top)
		if e.Parent != manifest.Top {
			folder = o.samePath[e.Parent]
			if folder == noEntry {
				continue
			}
		}
		if found, ok := byName[nameIn{folder, e.Name}]; ok && o.list[found].Mode.Type() == e.Mode.Type() {
			o.samePath[i] = found
		}
	}
}

// worthSearching returns where the files lie that are likely to have wanted chunks, in order: those
// that will be replaced, those of the size of a new file, which may have been renamed, and then others.
func (o *olderFiles) worthSearching(wanted manifest.List) []payload.Extent {
	lengths := make([]int64, len(o.list)) // So much of each file is searched.
	newSizes := map[int64]bool{}
	var newBytes int64
	for i, e := range wanted {
		old := o.samePath[i]
		if old != noEntry {
			lengths[old] = min(o.list[old].Size, searchFactor*e.Size+searchSlack)
		}
		if old == noEntry || o.list[old].Size != e.Size {
			newSizes[e.Size] = true
			newBytes += e.Size
		}
	}

	budget := searchFactor*newBytes + searchSlack
	for _, sameSizeOnly := range []bool{true, false} {
		for i, e := range o.list {
			if lengths[i] == 0 && e.Size <= budget && (newSizes[e.Size] || !sameSizeOnly) {
				lengths[i] = e.Size
				budget -= e.Size
			}
		}
	}

	var files []payload.Extent
	for i, length := range lengths {
		if length > 0 {
			files = append(files, payload.Extent{Offset: o.list[i].Offset, Length: length})
		}
	}
	return files
}
