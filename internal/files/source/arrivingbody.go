package source

import (
	"errors"
	"fmt"
	"sync"

	"github.com/rlncast/rlncast/internal/files/manifest"
	"github.com/rlncast/rlncast/internal/proto/payload"
)

// errNotArrived says that bytes cannot be read yet. It is no failure: the worker is woken when more have come.
var errNotArrived = errors.New("the bytes have not arrived yet")

// arrivingBody is the body of a File or Tree that is read back from a relay's own
// copy, as far as that has come. Any goroutine may use it.
type arrivingBody struct {
	info   payload.Info
	shared *sharedBody

	copyMu sync.Mutex   // One goroutine at a time may use a Copy.
	stored payload.Copy // It is nil until one is shared.
	closed bool

	listMu sync.Mutex
	list   manifest.List // It is nil until the index of a Tree needs it.
}

// replace takes a Copy of which nothing can be read yet.
func (a *arrivingBody) replace(c payload.Copy) {
	a.copyMu.Lock()
	defer a.copyMu.Unlock()
	if a.closed {
		_ = c.Close() // It was not used.
		return
	}
	if a.stored != nil {
		_ = a.stored.Close() // It was only read.
	}
	a.stored = c
	a.shared.arrived.Store(0)
}

// reach makes the first n bytes readable.
func (a *arrivingBody) reach(n int64) {
	n = min(n, int64(a.info.Size))
	if n > a.shared.arrived.Load() {
		a.shared.arrived.Store(n)
		a.shared.wakeWorkers()
	}
}

func (a *arrivingBody) read(b []byte, off int64) error {
	if len(b) == 0 {
		return nil
	}
	a.copyMu.Lock()
	defer a.copyMu.Unlock()
	if off+int64(len(b)) > a.shared.arrived.Load() {
		return errNotArrived
	}
	if a.stored == nil {
		return errors.New("the relay has no copy to read")
	}
	if n, err := a.stored.ReadAt(b, off); n < len(b) {
		return fmt.Errorf("cannot read the relay's own copy: %w", err)
	}
	return nil
}

// check finds nothing. If the copy is changed, receivers notice by the digest from upstream.
func (*arrivingBody) check(int) error { return nil }

func (*arrivingBody) nextData(off int64) int64 { return off }

func (a *arrivingBody) fileEnd(off int64) (int64, error) {
	if a.info.Kind != payload.Tree {
		return int64(a.info.Size), nil
	}
	a.listMu.Lock()
	defer a.listMu.Unlock()
	if a.list == nil {
		if err := a.loadList(); err != nil {
			return 0, err
		}
	}
	return fileEndIn(a.list, int64(a.info.Manifest), off), nil
}

// loadList reads and checks the manifest, which is untrusted.
func (a *arrivingBody) loadList() error {
	raw := make([]byte, a.info.Manifest)
	if err := a.read(raw, 0); err != nil {
		return err
	}
	list, err := manifest.Parse(raw, a.info.Entries)
	if err != nil {
		return fmt.Errorf("the list of files is unusable: %w", err)
	}
	if uint64(list.Size()) != a.info.Size-a.info.Manifest {
		return errors.New("the list of files is not the one that was announced")
	}
	a.list = list
	return nil
}

// Close closes the Copy, and any that is shared later.
func (a *arrivingBody) Close() error {
	a.copyMu.Lock()
	defer a.copyMu.Unlock()
	a.closed = true
	stored := a.stored
	if stored == nil {
		return nil
	}
	a.stored = nil
	return stored.Close()
}
