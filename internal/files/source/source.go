// Package source reads what a sender sends: a file, a block device, a tree of
// files or a stream. It serves generations from bounded memory, computes the
// digest on the way, and fails if the source changes.
package source

import (
	"cmp"
	"errors"
	"io"
	"io/fs"
	"log/slog"
	"sync/atomic"

	"github.com/rlncast/rlncast/internal/files/manifest"
	"github.com/rlncast/rlncast/internal/files/pack"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/sys/failure"
	"github.com/rlncast/rlncast/internal/text/label"
)

// Options adjusts Open, OpenFS and OpenReader. The zero value is ready to use.
type Options struct {
	// Name replaces the name of a single path or stream.
	Name string
	// Log hears of entries that are left out of a folder, and of a mounted device.
	Log *slog.Logger
	// Labels names the options that messages suggest changing.
	Labels label.Set
}

// checked returns the options with their defaults filled in, unless they do not
// suit that number of paths.
func (o Options) checked(paths int) (Options, error) {
	o.Log = cmp.Or(o.Log, slog.New(slog.DiscardHandler))
	if o.Name == "" {
		return o, nil
	}
	if paths > 1 {
		return o, failure.Option(o.Labels, "{Name} renames a single path, but several were given")
	}
	if err := manifest.CheckName(o.Name); err != nil {
		return o, failure.Option(o.Labels, "{Name}: %w", err)
	}
	return o, nil
}

// Input is an opened payload. One goroutine at a time uses it and its forks.
type Input struct {
	info   payload.Info
	labels label.Set
	isFork bool
	hashes bool // See HashGenerations.

	// These belong to a File or Tree.
	body   body
	shared *sharedBody // Use sharing, which makes it.
	fsys   fs.FS       // It is nil unless the body lies in an fs.FS.
	// inOrder says that the body can be read well only from its start to its end.
	inOrder bool
	spool   *spool // It is nil unless ReserveSpool has succeeded.

	// These belong to a Stream.
	stream *sharedStream
	view   *view // Use viewing, which makes it.

	closing   atomic.Bool // Close has been called, so a read may fail for that reason alone.
	interrupt func()      // If set, it cuts a long read of the body short.
	stop      func()      // It is set while a worker runs.
	closers   []io.Closer // They are closed once nothing reads the body.
}

// body is a payload of known size. One goroutine uses it.
type body interface {
	// read fills b from off, and fails if those bytes may have changed.
	read(b []byte, off int64) error
	// check looks for a change in up to n files, going on from where it last stopped.
	check(n int) error
	// nextData returns the first offset from off on that is not known to lie in a hole of off's file.
	nextData(off int64) int64
	// fileEnd returns the end of the file, or the manifest, that has the byte at off.
	fileEnd(off int64) (int64, error)
}

// bodyReader is a body as an io.ReaderAt.
type bodyReader struct{ body body }

func (r bodyReader) ReadAt(b []byte, off int64) (int, error) {
	if err := r.body.read(b, off); err != nil {
		return 0, err
	}
	return len(b), nil
}

// Info describes the payload.
func (in *Input) Info() payload.Info { return in.info }

// Seekable reports whether the payload can be read in any order, at about the same cost.
func (in *Input) Seekable() bool { return in.stream == nil && !in.inOrder }

// Start begins to read in the plain form. The source calls wake, from another
// goroutine, when Get, End or Err has something new to say. Start or Forms may be called once.
func (in *Input) Start(layout payload.Layout, wake func()) payload.Source {
	if in.stream != nil {
		return in.stream.plain(in.viewing(), layout, wake)
	}

	c := newCache(layout, layout.Place(in.info.Size).Generations(), in.allowance(), wake)
	c.hashes = in.hashes
	in.startWorker(c, newLoader(c, in, layout))
	return c
}

// Packing is how a payload is to be packed.
type Packing struct {
	Layout      payload.Layout
	Compression pack.Compression
	// Interleave is how many generations are taken at once.
	Interleave int
	// OneRound says that no round follows the first, so that the generations can be counted.
	OneRound bool
}

// Forms is Start for a payload that is sent in the packed form if it can be.
func (in *Input) Forms(p Packing, wake func()) payload.Forms {
	return forms{input: in, packing: p, wake: wake}
}

type forms struct {
	input   *Input
	packing Packing
	wake    func()
}

func (f forms) Packed() payload.Packer {
	in := f.input
	if in.stream != nil {
		return in.stream.packed(in.viewing(), f.packing, f.wake)
	}

	r := newRounds(f.packing, in.info.Size, in.allowance(), f.wake)
	r.hashes = in.hashes
	in.startWorker(r.cache, newPacker(r, in, f.packing))
	return r
}

func (f forms) Plain() payload.Source {
	if f.input.stop != nil {
		f.input.stop()
	}
	return f.input.Start(f.packing.Layout, f.wake)
}

// Close stops reading. It does not wait for a Read of a stream's reader that is
// in progress: the goroutine that made that call ends when the call returns.
// Closing a fork frees only what is the fork's own.
func (in *Input) Close() error {
	in.closing.Store(true)
	if in.interrupt != nil {
		in.interrupt()
	}
	if in.stop != nil {
		in.stop()
		in.stop = nil
	}
	if in.stream != nil && !in.isFork {
		in.stream.stop()
	}
	if in.view != nil {
		in.view.close()
	}

	var err error
	for _, closer := range in.closers {
		err = errors.Join(err, closer.Close())
	}
	in.closers = nil
	return err
}
