package source

import (
	"io"

	"github.com/rlncast/rlncast/internal/files/pack"
)

// There may be dozens of forks, so each gets less memory than its parent.
const (
	// forkAheadBytes lasts 20 ms at a gigabit.
	forkAheadBytes = 2560 << 10
	// forkIdleBytes is more than twice forkAheadBytes, for the reason that aheadBytes gives.
	forkIdleBytes = 6 << 20
	// forkCompressors bounds the pieces that wait to be compressed, to about 1.5 MiB.
	forkCompressors = 2
)

// allowance is what the reader of a File or Tree may use.
type allowance struct {
	idleBytes   int
	aheadBytes  int
	compressors int
}

func (in *Input) allowance() allowance {
	if in.isFork {
		return allowance{idleBytes: forkIdleBytes, aheadBytes: forkAheadBytes, compressors: forkCompressors}
	}
	return allowance{idleBytes: idleBytes, aheadBytes: aheadBytes, compressors: pack.MaxWorkers}
}

// Fork returns another Input of the same payload, for another sender with the same
// Layout. It does no I/O. Every fork has to be closed before its parent.
//
// A fork of a File or Tree has its own form and pace. It shares the digest, the index,
// the sample and any error. A fork of a Stream is a view of the one window, which it
// holds at its Floor until it forgets generations or is closed. All views have one form.
func (in *Input) Fork() *Input {
	fork := &Input{info: in.info, labels: in.labels, isFork: true, hashes: in.hashes, inOrder: in.inOrder}
	if in.stream != nil {
		in.viewing() // The parent holds the window too, even if it has no source yet.
		fork.stream = in.stream
		fork.viewing()
		return fork
	}
	fork.shared = in.sharing()
	fork.forkBody(in)
	return fork
}

// Floor returns the first generation that can still be asked for, which is 0 unless the payload is a Stream.
func (in *Input) Floor() uint32 {
	if in.stream == nil {
		return 0
	}
	return in.stream.window.floor()
}

// forkBody gives a fork its own open files wherever a file has a position, so that
// no reader moves another's. All other bodies are safe for several goroutines.
func (in *Input) forkBody(parent *Input) {
	var files fileSystem = newHostFS()
	if parent.fsys != nil {
		own := newIOFS(parent.fsys)
		files = own
		in.fsys = parent.fsys
		in.interrupt = own.cursors.interrupt
		in.closers = []io.Closer{&own.cursors}
	}

	in.body = parent.body
	switch b := parent.body.(type) {
	case *tree:
		in.own(&tree{files: files, list: b.list, manifest: b.manifest, stamps: b.stamps, topPaths: b.topPaths})
	case *reopenedFile:
		in.own(&reopenedFile{files: files, path: b.path, stamp: b.stamp})
	case file:
		if parent.fsys != nil {
			in.own(&reopenedFile{files: files, path: b.f.Name(), stamp: b.stamp})
		}
	}
}

// closingBody is a body that holds files open.
type closingBody interface {
	body
	io.Closer
}

// own gives the Input a body that is closed with it.
func (in *Input) own(b closingBody) {
	in.body = b
	in.closers = append(in.closers, b)
}
