package store

import (
	"context"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/rlncast/rlncast/internal/files/disk"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/sys/failure"
	"github.com/rlncast/rlncast/pkg/units"
)

// writer is the destination that passes each payload to an io.Writer, one after another.
type writer struct {
	settings
	tempDir string

	inUse         stoppableMutex // It is held for all of a transfer, and guards the fields below.
	out           io.Writer
	endsInFailure bool // The output ends in part of a transfer that failed.
}

func newWriter(out io.Writer, set settings) *writer {
	return &writer{
		settings: set,
		tempDir:  os.TempDir(),
		inUse:    newStoppableMutex(),
		out:      out,
	}
}

func (w *writer) admit(info payload.Info) error { return refuseTree(w.labels, info) }

func (w *writer) scratch() (*os.File, error) { return CreateScratch(w.tempDir) }

func (*writer) spillError(_ payload.Info, err error) error { return errNoScratch(err) }

// maintain has nothing to do, since a transfer to a writer leaves nothing behind.
func (*writer) maintain(context.Context) {}

func (w *writer) receive(r Request, j *job) (outcome, error) {
	if err := w.inUse.lock(j.ctx); err != nil {
		return outcome{}, err
	}
	defer w.inUse.unlock()
	if w.endsInFailure {
		return outcome{}, refused(w.labels.Errorf(
			"the receiver's standard output ends in part of a transfer that failed: start {Receive} again"))
	}

	out := &stoppableWriter{job: j, info: r.Info, out: w.out, result: make(chan error, 1)}
	var err error
	if (r.OneWay || r.Tap != nil) && r.Info.Kind != payload.Stream {
		err = w.spool(r, j, out)
	} else {
		_, err = copyInOrder(j, r, w.limits, writerOutput{out})
	}
	w.endsInFailure = err != nil && out.used
	return outcome{}, err
}

// spool gathers a file that cannot be asked for in order, or that a tap has to read
// back. It writes the file to out once it is verified.
func (w *writer) spool(r Request, j *job, out io.Writer) error {
	purpose := "a one-way transfer"
	if !r.OneWay {
		purpose = "a relayed transfer"
	}
	f, err := w.scratch()
	if err != nil {
		err = fmt.Errorf("cannot make a temporary file for %s: %w: set TMPDIR", purpose, withoutPaths(err))
		return refused(explain(r.Info, err))
	}
	scratch := &sharedScratch{file: f}
	defer scratch.use().Close()

	size := int64(r.Info.Size)
	if free, known := disk.Free(f); known && free < uint64(size) {
		return tooLittleSpace(fmt.Errorf("%s needs %v of temporary space, and %v is free: set TMPDIR",
			purpose, units.Size(size), units.Size(free)))
	}
	a := newAssembly(j, r, &sparseFile{writebackFile{File: f, temporary: true}})
	if err := a.shareWith(scratch.sharing(r.Tap)); err != nil {
		return err
	}
	if err := a.complete(); err != nil {
		return err
	}
	_, err = io.CopyBuffer(out, io.NewSectionReader(f, 0, size), make([]byte, writeSize))
	return err
}

// writeGrace is how long a job that has been stopped waits for a write in progress.
// It is ample for a writer that is not blocked, and too short for a user to mind.
const writeGrace = 100 * time.Millisecond

// stoppableWriter calls the user's writer on another goroutine, so that a reader
// that has stopped reading cannot keep the sink from closing. After writeGrace
// such a write is left behind, and keeps its buffer.
type stoppableWriter struct {
	job    *job
	info   payload.Info
	out    io.Writer
	result chan error
	used   bool // A write has begun.
}

// Write implements io.Writer.
func (w *stoppableWriter) Write(b []byte) (int, error) {
	if err := w.job.heartbeat(); err != nil {
		return 0, err
	}
	w.used = true
	go func() {
		n, err := w.out.Write(b)
		if err == nil && n < len(b) {
			err = io.ErrShortWrite
		}
		w.result <- err
	}()

	select {
	case err := <-w.result:
		if err != nil {
			return 0, w.writeError(err)
		}
		return len(b), nil
	case <-w.job.ctx.Done():
		select {
		case <-w.result: //nolint:errcheck // The transfer has failed already.
		case <-time.After(writeGrace):
		}
		return 0, errStopped
	}
}

// writeError words an error of the user's writer. The text has no paths, but the result matches all of err.
func (w *stoppableWriter) writeError(err error) error {
	worded := fmt.Errorf("cannot write to the receiver's standard output: %w", withoutPaths(err))
	return failure.Mark(explain(w.info, worded), err, errExplained)
}
