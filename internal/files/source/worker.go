package source

import (
	"errors"
	"sync"
	"time"
)

// Files that are not being read are still watched for changes. The worker looks
// at watchFiles of them every watchEvery, so a large tree costs no more than a small one.
const (
	watchEvery = 200 * time.Millisecond
	watchFiles = 256
)

// task is the work of filling a cache from a body: a loader or a packer.
type task interface {
	// step does a little of the work, and reports whether there was any.
	step() (busy bool, err error)
	// close is called after the last step.
	close()
}

// startWorker does a task on a goroutine of its own, until the payload fails or in.stop is called.
func (in *Input) startWorker(c *cache, t task) {
	shared := in.sharing()
	shared.join(c)

	quit := make(chan struct{})
	var worker sync.WaitGroup
	worker.Go(func() {
		defer shared.leave(c)
		defer t.close()
		if err := in.work(c, t, quit); err != nil && !in.closing.Load() {
			shared.fail(err)
			c.wake()
		}
	})
	in.stop = func() {
		close(quit)
		worker.Wait()
	}
}

func (in *Input) work(c *cache, t task, quit <-chan struct{}) error {
	watch := time.NewTicker(watchEvery)
	defer watch.Stop()
	if in.isFork {
		watch.Stop() // The parent watches for all.
	}

	for c.Err() == nil {
		busy, err := t.step()
		if errors.Is(err, errNotArrived) {
			// A relay's copy was replaced during the step. The next step sees what is missing, and leaves it.
			busy = true
		} else if err != nil {
			return err
		}
		if busy {
			c.wakeLoader() // There may be more to do.
		}

		select {
		case <-quit:
			return nil
		case <-c.work:
		case <-watch.C:
			if err := in.body.check(watchFiles); err != nil {
				return err
			}
		}
	}
	return c.Err()
}
