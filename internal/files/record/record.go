// Package record writes what a receiver saw of each transfer into a folder: a loss
// trace, and a table of its generations. docs/traces.md describes both.
package record

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"sync"
	"time"

	"github.com/rlncast/rlncast/internal/files/store"
	"github.com/rlncast/rlncast/internal/proto/payload"
)

const (
	// flushPeriod is how often the files are brought up to date.
	flushPeriod = 200 * time.Millisecond
	// maxPending bounds the runs and generations that wait for a disk that has stalled, at some tens of MiB.
	// At a gigabit and 10% loss they last for half a minute.
	maxPending = 1 << 19
	// maxStem leaves room in a file's name for a number and an ending.
	maxStem = payload.MaxName - len("-99999.trace")
	// maxCopies is the highest number that a record of the same name is given.
	maxCopies = 99_999
)

var errStalled = errors.New("the disk did not keep up")

// Folder is where records go.
type Folder struct{ path string }

// OpenFolder makes the folder if it is missing, and makes sure that it can be written.
func OpenFolder(path string) (*Folder, error) {
	if err := os.MkdirAll(path, 0o777); err != nil {
		return nil, err
	}
	trial, err := os.CreateTemp(path, ".rlncast-")
	if err != nil {
		return nil, err
	}
	return &Folder{path: path}, errors.Join(trial.Close(), os.Remove(trial.Name()))
}

// Transfer says whose record it is.
type Transfer struct {
	ID   string
	Name string // It is the sender's word, and is not trusted.
}

// Recorder is the payload.Recorder of one transfer. A goroutine of its own does the writing.
type Recorder struct {
	folder   *Folder
	transfer Transfer

	kept    bool
	closing chan struct{}
	writer  sync.WaitGroup
	err     error // The writing goroutine has ended with it.

	mu      sync.Mutex // It guards the fields below.
	pending batch
	full    bool // Nothing more is taken, so that the record has no gap.
}

// batch is what has been told since the last flush.
type batch struct {
	runs        []run
	generations []payload.FirstTransmission
}

type run struct {
	packets int
	lost    bool
}

// NewRecorder returns a recorder that does nothing outside its memory before Keep.
func (f *Folder) NewRecorder(t Transfer) *Recorder {
	return &Recorder{folder: f, transfer: t, closing: make(chan struct{})}
}

// Keep implements payload.Recorder.
func (r *Recorder) Keep() {
	if !r.kept {
		r.kept = true
		r.writer.Go(func() { r.err = r.write() })
	}
}

// Run implements payload.Recorder.
func (r *Recorder) Run(lost bool, n int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.hasRoom() {
		r.pending.runs = append(r.pending.runs, run{packets: n, lost: lost})
	}
}

// Generation implements payload.Recorder.
func (r *Recorder) Generation(g payload.FirstTransmission) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.hasRoom() {
		r.pending.generations = append(r.pending.generations, g)
	}
}

func (r *Recorder) hasRoom() bool {
	r.full = r.full || len(r.pending.runs)+len(r.pending.generations) >= maxPending
	return !r.full
}

// Close writes the rest, and returns why the record is not whole, or nil. It comes after the last call of any other method.
func (r *Recorder) Close() error {
	close(r.closing)
	r.writer.Wait()
	if r.err == nil && r.full && r.kept {
		return errStalled
	}
	return r.err
}

// write runs on the recorder's goroutine.
func (r *Recorder) write() (err error) {
	traceFile, tableFile, err := r.folder.create(r.transfer)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, traceFile.Close(), tableFile.Close()) }()
	trace := newTraceWriter(traceFile, r.transfer)
	table := newTableWriter(tableFile)

	ticker := time.NewTicker(flushPeriod)
	defer ticker.Stop()
	var b batch
	for last := false; !last; {
		select {
		case <-ticker.C:
		case <-r.closing:
			last = true
		}
		b = r.exchange(b)
		if err := errors.Join(trace.write(b.runs), table.write(b.generations)); err != nil {
			return err
		}
	}
	return trace.cutShort()
}

// exchange returns what is pending, and leaves the memory of a used batch in its place.
func (r *Recorder) exchange(used batch) batch {
	r.mu.Lock()
	defer r.mu.Unlock()
	pending := r.pending
	r.pending = batch{runs: used.runs[:0], generations: used.generations[:0]}
	return pending
}

// create makes both files of a record, under a name that neither of an earlier one has.
func (f *Folder) create(t Transfer) (trace, table *os.File, err error) {
	root, err := os.OpenRoot(f.path)
	if err != nil {
		return nil, nil, err
	}
	defer root.Close()

	stem := t.Name
	if len(stem) > maxStem || store.CheckName(stem) != nil {
		stem = t.ID
	}
	trace, table, err = createPair(root, stem)
	for n := 2; errors.Is(err, fs.ErrExist) && n <= maxCopies; n++ {
		trace, table, err = createPair(root, fmt.Sprintf("%s-%d", stem, n))
	}
	return trace, table, err
}

func createPair(root *os.Root, stem string) (trace, table *os.File, err error) {
	const flags = os.O_WRONLY | os.O_CREATE | os.O_EXCL
	trace, err = root.OpenFile(stem+".trace", flags, 0o666)
	if err != nil {
		return nil, nil, err
	}
	table, err = root.OpenFile(stem+".csv", flags, 0o666)
	if err != nil {
		return nil, nil, errors.Join(err, trace.Close(), root.Remove(stem+".trace"))
	}
	return trace, table, nil
}
