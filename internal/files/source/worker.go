package source

import (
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

// startWorker does a task on a goroutine of its own, until the body fails or stop is called.
func startWorker(c *cache, b body, t task) (stop func()) {
	quit := make(chan struct{})
	var worker sync.WaitGroup
	worker.Go(func() {
		defer t.close()
		if err := work(c, b, t, quit); err != nil {
			c.fail(err)
		}
	})
	return func() {
		close(quit)
		worker.Wait()
	}
}

func work(c *cache, b body, t task, quit <-chan struct{}) error {
	watch := time.NewTicker(watchEvery)
	defer watch.Stop()
	for {
		busy, err := t.step()
		if err != nil {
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
			if err := b.check(watchFiles); err != nil {
				return err
			}
		}
	}
}
