// Package manifest lists the files, folders and links of a tree. An entry has
// a depth and a single name, so a list cannot express a path outside its tree.
// The format is in docs/payloads.md.
package manifest

import (
	"io/fs"
	"iter"
	"slices"
	"sort"
	"strings"
	"time"

	"github.com/rlncast/rlncast/internal/proto/payload"
)

// Top is the Parent of a top-level entry.
const Top = -1

// Entry is one file, folder or symbolic link.
type Entry struct {
	Name    string
	Target  string      // Only a link has a target.
	Parent  int32       // This is the index of the entry's folder, or Top.
	Mode    fs.FileMode // It has permission bits, and may have fs.ModeDir or fs.ModeSymlink.
	ModTime int64       // It counts nanoseconds since 1970.
	Size    int64       // Only a file has a size.
	Offset  int64       // This is the sum of the sizes of all earlier files.
}

// end returns the offset just past the entry's bytes.
func (e *Entry) end() int64 { return e.Offset + e.Size }

// Extent returns where the entry's bytes lie in the files' contents.
func (e *Entry) Extent() payload.Extent { return payload.Extent{Offset: e.Offset, Length: e.Size} }

// List is a tree in depth-first order, with the entries of each folder sorted by name.
type List []Entry

// Nanos converts t for Entry.ModTime, to the nearest time that fits.
func Nanos(t time.Time) int64 { return int64(t.Sub(time.Unix(0, 0))) }

// Size returns the sizes of all files together.
func (l List) Size() int64 {
	if len(l) == 0 {
		return 0
	}
	return l[len(l)-1].end()
}

// Path returns the path of entry i, with slashes. That of Top is empty.
func (l List) Path(i int) string {
	var names []string
	for ; i != Top; i = int(l[i].Parent) {
		names = append(names, l[i].Name)
	}
	slices.Reverse(names)
	return strings.Join(names, "/")
}

// At returns the index of the file that has the byte at off in the files' contents, or else the list's length.
func (l List) At(off int64) int {
	return sort.Search(len(l), func(i int) bool { return l[i].end() > off })
}

// Parts cuts a run of the files' contents where one file ends and the next begins.
// It yields each file's index, and the part with its offset within that file.
func (l List) Parts(run payload.Extent) iter.Seq2[int, payload.Extent] {
	return func(yield func(int, payload.Extent) bool) {
		for i := l.At(run.Offset); i < len(l) && l[i].Offset < run.End(); i++ {
			part := run.Within(l[i].Extent())
			part.Offset -= l[i].Offset
			if !part.Empty() && !yield(i, part) {
				return
			}
		}
	}
}

// Piece is a part of one file.
type Piece struct {
	Entry  int   // This is the file's index in the list.
	Offset int64 // The piece starts at this offset within the file.
	Bytes  []byte
}

// Pieces is Parts for the bytes b, which stand at off in the files' contents.
func (l List) Pieces(b []byte, off int64) iter.Seq[Piece] {
	return func(yield func(Piece) bool) {
		for i, part := range l.Parts(payload.Extent{Offset: off, Length: int64(len(b))}) {
			if !yield(Piece{Entry: i, Offset: part.Offset, Bytes: b[:part.Length]}) {
				return
			}
			b = b[part.Length:]
		}
	}
}
