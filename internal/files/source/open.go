package source

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"os"
	"slices"
	"time"

	"github.com/rlncast/rlncast/internal/files/manifest"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/sys/failure"
)

// The permissions of a file or folder that has none of its own.
const (
	defaultFileMode   fs.FileMode = 0o644
	defaultFolderMode fs.FileMode = 0o755
)

// Open looks at paths and lists the folders among them. One regular file or
// block device is a File; a FIFO or a character device is a Stream; and
// anything else is a Tree.
func Open(paths []string, o Options) (*Input, error) {
	if len(paths) == 0 {
		return nil, failure.Option(o.Labels, "{FromPaths} has nothing to send: name a file or a folder")
	}
	o, err := o.checked(len(paths))
	if err != nil {
		return nil, err
	}

	host := newHostFS()
	roots, err := findRoots(host, paths, o)
	if err != nil {
		return nil, err
	}
	if len(roots) > 1 || roots[0].info.IsDir() {
		return openTree(host, roots, o)
	}
	return openSingle(host, roots[0], o)
}

// openSingle opens one of the host's paths that is not a folder.
func openSingle(host *hostFS, r root, o Options) (*Input, error) {
	if r.info.Mode().Type() == fs.ModeDevice && mounted(r.path) {
		o.Log.Warn("the device is in use: unless it is mounted read-only, its image may be inconsistent",
			slog.String("path", r.path))
	}
	f, err := os.Open(r.path)
	if err != nil {
		return nil, unreadable(r.path, err)
	}

	var in *Input
	switch mode := r.info.Mode(); {
	case mode&(fs.ModeNamedPipe|fs.ModeCharDevice) != 0:
		in = streamInput(f, r.name, o)
	case mode.IsRegular():
		in, err = fileInput(host, f, r.name, o)
	default:
		in, err = deviceInput(f, r.name, o)
	}
	if err != nil {
		return nil, errors.Join(err, f.Close())
	}
	in.closers = append(in.closers, f)
	return in, nil
}

// OpenReader returns a Stream of what r yields, named o.Name or else "stream".
// It never closes r. The stream fails with io.ErrNoProgress if r keeps
// returning neither bytes nor an error.
func OpenReader(r io.Reader, o Options) (*Input, error) { return openReader(r, "stream", o) }

// OpenStdin is OpenReader for standard input, which is named o.Name or else "stdin".
func OpenStdin(o Options) (*Input, error) { return openReader(os.Stdin, "stdin", o) }

func openReader(r io.Reader, defaultName string, o Options) (*Input, error) {
	if r == nil {
		return nil, errors.New("nothing to send: the reader is nil")
	}
	o, err := o.checked(1)
	if err != nil {
		return nil, err
	}
	return streamInput(r, cmp.Or(o.Name, defaultName), o), nil
}

func streamInput(r io.Reader, name string, o Options) *Input {
	info := payload.Info{
		Kind:     payload.Stream,
		Name:     name,
		Entries:  1,
		Mode:     defaultFileMode,
		ModTime:  time.Now(),
		Identity: randomIdentity(),
		Named:    o.Name != "",
	}
	return &Input{info: info, stream: newSharedStream(readerProducer(r), o.Labels), labels: o.Labels}
}

// randomIdentity is the Info.Identity of a payload that cannot be recognised later.
func randomIdentity() (identity [16]byte) {
	_, _ = rand.Read(identity[:]) // It never fails.
	return identity
}

// OpenFS is Open for paths within fsys. One regular file is a File, and anything
// else is a Tree. No paths, or ".", means all the top-level entries of fsys, or
// one folder that holds them if o.Name is set.
//
// Links are left out unless fsys is an fs.ReadLinkFS. Every entry may be read
// and written by its owner, and one without a time gets the present one.
func OpenFS(fsys fs.FS, paths []string, o Options) (*Input, error) {
	if fsys == nil {
		return nil, errors.New("nothing to send: the file system is nil")
	}
	if err := checkFSPaths(paths); err != nil {
		return nil, err
	}
	o, err := o.checked(len(paths))
	if err != nil {
		return nil, err
	}

	files := newIOFS(fsys)
	var in *Input
	if len(paths) == 0 || paths[0] == "." {
		in, err = openWholeFS(files, o)
	} else {
		in, err = openFSPaths(files, paths, o)
	}
	if err != nil {
		return nil, err
	}

	if files.undated {
		// Names and sizes alone would give different payloads the same resume state.
		in.info.Identity = randomIdentity()
	}
	in.fsys = fsys
	in.inOrder = !files.seekable()
	in.interrupt = files.cursors.interrupt
	in.closers = append(in.closers, &files.cursors)
	return in, nil
}

func checkFSPaths(paths []string) error {
	for _, path := range paths {
		if !fs.ValidPath(path) {
			return fmt.Errorf(`cannot read %q: %w: write a path within a file system as "dir/file"`, path, fs.ErrInvalid)
		}
		if path == "." && len(paths) > 1 {
			return errors.New("the whole file system (.) cannot be sent together with other paths")
		}
	}
	return nil
}

func openWholeFS(files *ioFS, o Options) (*Input, error) {
	entries, err := files.readDir(".")
	switch {
	case err != nil:
		return nil, unreadable(".", err)
	case len(entries) == 0:
		return nil, errors.New("nothing to send: the file system is empty")
	case o.Name != "":
		return openFSPaths(files, []string{"."}, o)
	case len(entries) == 1 && entries[0].Type().IsRegular():
		return openFSPaths(files, []string{entries[0].Name()}, o)
	}

	w := newWalker(files, o)
	if err := w.addChildren(".", manifest.Top, 0); err != nil {
		return nil, err
	}
	if len(w.tree.list) == 0 {
		return nil, errors.New("nothing to send: every entry of the file system had to be left out")
	}
	return w.input(), nil
}

func openFSPaths(files *ioFS, paths []string, o Options) (*Input, error) {
	roots, err := findRoots(files, paths, o)
	if err != nil {
		return nil, err
	}
	first := roots[0]
	if len(roots) > 1 || !first.info.Mode().IsRegular() {
		return openTree(files, roots, o)
	}

	f, err := files.open(first.path)
	if err != nil {
		return nil, unreadable(first.path, err)
	}
	in, err := fileInput(files, f, first.name, o)
	if err != nil {
		return nil, errors.Join(err, f.Close())
	}
	in.closers = append(in.closers, f)
	return in, nil
}

// root is a path that the user named.
type root struct {
	path string
	name string // It arrives under this name.
	info fs.FileInfo
}

// findRoots follows paths, and sorts them by the names under which they arrive.
func findRoots(files fileSystem, paths []string, o Options) ([]root, error) {
	roots := make([]root, len(paths))
	for i, path := range paths {
		info, err := files.stat(path)
		if err != nil {
			return nil, unreadable(path, err)
		}
		ownName, err := files.base(path)
		if err != nil {
			return nil, unreadable(path, err)
		}
		name := cmp.Or(o.Name, ownName)
		if err := manifest.CheckName(name); err != nil {
			return nil, failure.Option(o.Labels, "%w: give it another with {Name}", err)
		}
		roots[i] = root{path: path, name: name, info: info}
	}

	slices.SortStableFunc(roots, func(a, b root) int { return cmp.Compare(a.name, b.name) })
	for i, r := range roots[1:] {
		if previous := roots[i]; r.name == previous.name {
			return nil, fmt.Errorf("%q and %q would both arrive as %q: send a folder that holds them",
				previous.path, r.path, r.name)
		}
	}
	return roots, nil
}
