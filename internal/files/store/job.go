package store

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/units"
)

// maxDecoders bounds Config.Decoders. One goroutine writes and hashes all that
// the decoders produce, so ever more of them would only wait for it.
const maxDecoders = 8

// job connects the owner of a transfer with the goroutine that stores it. The
// owner calls the exported methods, and the destination calls the others.
type job struct {
	decoders  int
	wakeOwner func()
	scratch   func() (*os.File, error) // It returns a new temporary file.
	log       *slog.Logger
	gate      *proofGate // It is nil unless the transfer is signed.
	closers   []func()   // They are called when the job has ended.

	ctx    context.Context
	stop   context.CancelFunc
	signal chan struct{} // A value here says that the job may have something to do.
	work   atomic.Uint64
	end    atomic.Pointer[payload.End]

	mu       sync.Mutex // It guards the fields below.
	progress payload.Progress
	backlog  []arrival
	held     []payload.Range
	paths    []string
}

// arrival is a generation that has been put, and not yet released.
type arrival struct {
	number     uint32
	generation payload.Generation
	decoded    []byte
	verdict    verdict
}

func newJob(parent context.Context, decoders int, wakeOwner func()) *job {
	ctx, stop := context.WithCancel(parent)
	return &job{
		decoders:  min(max(decoders, 1), maxDecoders),
		wakeOwner: wakeOwner,
		ctx:       ctx,
		stop:      stop,
		signal:    make(chan struct{}, 1),
	}
}

// Progress implements payload.Sink.
func (j *job) Progress() payload.Progress {
	j.mu.Lock()
	defer j.mu.Unlock()
	p := j.progress
	p.Work = j.work.Load()
	p.WantsEnd = p.WantsEnd && j.knownEnd() == nil
	return p
}

// Held implements payload.Sink.
func (j *job) Held() []payload.Range {
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.held
}

// Paths implements Sink.
func (j *job) Paths() []string {
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.paths
}

// Put implements payload.Sink.
func (j *job) Put(g uint32, gen payload.Generation) {
	j.mu.Lock()
	receiving := j.progress.Phase == payload.Receiving
	if receiving {
		j.backlog = append(j.backlog, arrival{number: g, generation: gen})
		j.progress.Wants = nil // The generation may bring them.
	}
	j.mu.Unlock()

	if !receiving { // The job has ended since the owner last looked.
		gen.Release()
	}
	j.notify()
}

// Finish implements payload.Sink.
func (j *job) Finish(end payload.End) {
	j.end.CompareAndSwap(nil, &end)
	j.notify()
}

// knownEnd returns the payload's End, or nil if the owner has not given it yet.
func (j *job) knownEnd() *payload.End { return j.end.Load() }

// notify ends the current or the next call of wait.
func (j *job) notify() {
	select {
	case j.signal <- struct{}{}:
	default:
	}
}

// wait blocks until there may be something to do. It fails once the job is stopped.
func (j *job) wait() error {
	select {
	case <-j.signal:
		return nil
	case <-j.ctx.Done():
		return errStopped
	}
}

func (j *job) stopped() bool { return j.ctx.Err() != nil }

// countWork shows the owner that the job is not stuck.
func (j *job) countWork() { j.work.Add(1) }

// heartbeat is for each step of a long task. It counts work, and fails once the job is stopped.
func (j *job) heartbeat() error {
	j.countWork()
	if j.stopped() {
		return errStopped
	}
	return nil
}

// publish changes what the owner sees, and wakes it.
func (j *job) publish(change func()) {
	j.mu.Lock()
	change()
	j.mu.Unlock()
	j.wakeOwner()
}

// acceptBelow lets the owner put the generations below limit.
func (j *job) acceptBelow(limit uint32) {
	j.publish(func() {
		j.progress.Phase = payload.Receiving
		j.progress.Limit = limit
	})
}

// setHeld tells the owner which generations an earlier run left.
func (j *job) setHeld(held []payload.Range) {
	j.publish(func() { j.held = held })
}

// setWantsEnd tells the owner whether the job needs the digest before it can go on.
func (j *job) setWantsEnd(wanted bool) {
	j.publish(func() { j.progress.WantsEnd = wanted })
}

// setMender tells the owner where to put unfinished generations, if anywhere.
func (j *job) setMender(mender payload.Mender) {
	j.publish(func() { j.progress.Mender = mender })
}

// closeLater makes the job call a function when it has ended.
func (j *job) closeLater(closer func()) { j.closers = append(j.closers, closer) }

// setSelective tells the owner that the job is unlikely to want all of the payload.
func (j *job) setSelective() {
	j.publish(func() { j.progress.Selective = true })
}

// setWantsIndex tells the owner whether the job is going to ask for the index.
func (j *job) setWantsIndex(wanted bool) {
	j.publish(func() { j.progress.WantsIndex = wanted })
}

// standing is what a job in the packed form has, and what it waits for.
type standing struct {
	stored units.Size
	saved  report.Saved
	wants  []payload.Extent
}

// setStanding is called when every generation that the job has drained is stored.
// Its wants count only if no other has been put since. Until the digest is
// known, packets are still coming, and the owner looks without being woken.
func (j *job) setStanding(s standing) {
	j.mu.Lock()
	j.progress.Stored = s.stored
	j.progress.Saved = s.saved
	hadWants := len(j.progress.Wants) > 0
	idle := len(j.backlog) == 0
	if idle {
		j.progress.Wants = s.wants
	}
	j.mu.Unlock()

	if idle && !hadWants && len(s.wants) > 0 && j.knownEnd() != nil {
		j.wakeOwner()
	}
}

// conclude records the job's result, and releases the generations that it did not use.
func (j *job) conclude(result outcome, err error) {
	j.mu.Lock()
	switch {
	case err == nil:
		j.progress.Phase = payload.Verified
		j.progress.Unchanged = result.unchanged
	case errors.Is(err, errStale):
		j.progress.Phase = payload.Stale
	default:
		j.progress.Phase = payload.Failed
		j.progress.Err = err
	}
	j.paths = result.paths
	j.progress.WantsEnd = false
	j.progress.WantsIndex = false
	j.progress.Wants = nil
	j.mu.Unlock()

	for _, unused := range j.takeBacklog() {
		unused.generation.Release()
	}
	for _, closer := range j.closers {
		closer()
	}
	j.stop()
}

func (j *job) takeBacklog() []arrival {
	j.mu.Lock()
	defer j.mu.Unlock()
	backlog := j.backlog
	j.backlog = nil
	return backlog
}

// drain decodes the generations that have been put, passes each to use unless the
// gate drops it, and releases it. After the first error it only releases the rest.
func (j *job) drain(use func(g uint32, data []byte) error) error {
	var err error
	for batch := range slices.Chunk(j.takeBacklog(), j.decoders) {
		if err == nil {
			j.decodeAll(batch)
		}
		for _, a := range batch {
			if err == nil {
				err = j.gate.pass(a, use)
			}
			a.generation.Release()
			j.countWork()
		}
	}
	return err
}

// decodeAll decodes a batch in parallel. A batch of one starts no goroutine.
func (j *job) decodeAll(batch []arrival) {
	var others sync.WaitGroup
	for i := 1; i < len(batch); i++ {
		others.Go(func() { j.decode(&batch[i]) })
	}
	j.decode(&batch[0])
	others.Wait()
}

// decode also checks the generation, while its bytes are in the processor's cache.
func (j *job) decode(a *arrival) {
	a.decoded, a.verdict = j.gate.judge(a.number, a.generation.Decode())
}
