package rlncast

import (
	"io"
	"io/fs"

	"github.com/rlncast/rlncast/internal/files/source"
)

// Source is what [Send] sends. It comes from [FromPaths], [FromFS], [FromReader] or [FromStdin].
type Source struct {
	open func(source.Options) (*source.Input, error)
}

// FromPaths sends files and folders, or a single block device or named pipe.
// Each arrives under the last part of its path, with its mode and time.
//
// Within a folder, special files and links that may lead out of it are left out,
// and the report counts them. The transfer fails if a file changes meanwhile.
func FromPaths(paths ...string) Source {
	return Source{func(o source.Options) (*source.Input, error) { return source.Open(paths, o) }}
}

// FromFS is like [FromPaths], for paths within a file system such as an
// [embed.FS]. With no paths it sends all that the file system holds.
// A file may be read more than once, to repair losses. For direct receivers, several
// goroutines open files at once.
//
// Copies can be read and written by their owner, whatever modes the file system
// shows. A file that has no modification time arrives with the present one.
func FromFS(fsys fs.FS, paths ...string) Source {
	if fsys == nil {
		return Source{}
	}
	return Source{func(o source.Options) (*source.Input, error) { return source.OpenFS(fsys, paths, o) }}
}

// FromReader sends what r yields until [io.EOF], in bounded memory, and does not
// close r. The stream is called "stream" unless SendOptions.Name says otherwise.
// If it has no such name and a folder has a "stream" already, it arrives as "stream.1".
// It cannot be read twice, so receivers must be there from its start.
//
// If the transfer fails or is cancelled while a Read is blocked, Send returns
// without waiting for it. One goroutine then remains until that Read returns.
func FromReader(r io.Reader) Source {
	if r == nil {
		return Source{}
	}
	return Source{func(o source.Options) (*source.Input, error) { return source.OpenReader(r, o) }}
}

// FromStdin is [FromReader] for the program's standard input. The stream is called "stdin".
func FromStdin() Source { return Source{source.OpenStdin} }
