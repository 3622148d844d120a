package watch

import (
	"slices"
	"time"

	"github.com/rlncast/rlncast/internal/files/source"
	"github.com/rlncast/rlncast/pkg/units"
)

const (
	// A batch is large enough that the tenth of a second which any transfer takes
	// matters little, and small enough for a receiver to hold in memory while its
	// disk catches up. A larger file goes alone.
	maxBatchFiles = 1000
	maxBatchBytes = 8 * units.MiB

	// A file that fails by itself is tried again after firstRetry, and then after twice as long each time.
	firstRetry = time.Second
	maxRetry   = time.Hour
)

// batch is the files of one transfer.
type batch struct {
	files   []source.Member
	revised bool // Other versions of them have been sent before.

	suspect  bool      // One of them may have made a transfer fail.
	failures int       // A single file has failed so often by itself.
	retryAt  time.Time // A suspect waits until then.
}

func (b batch) paths() (paths []string) {
	for _, m := range b.files {
		paths = append(paths, m.Path)
	}
	return paths
}

// queue holds the finished files, in three lines that take turns. New files never
// share a batch with revised ones, which a receiver refuses unless it may
// overwrite, nor with the suspects of a failure.
type queue struct {
	fresh    []source.Member
	revised  []source.Member
	suspects []batch
	turn     int
}

func (q *queue) add(m source.Member, revised bool) {
	if revised {
		q.revised = append(q.revised, m)
	} else {
		q.fresh = append(q.fresh, m)
	}
}

// next takes a batch out of the queue, if one is ready. It drops the files that confirm does not accept.
func (q *queue) next(now time.Time, confirm func(source.Member) bool) (batch, bool) {
	lines := []func() batch{
		func() batch { return batch{files: cut(&q.fresh, confirm)} },
		func() batch { return batch{files: cut(&q.revised, confirm), revised: true} },
		func() batch { return q.nextSuspect(now, confirm) },
	}
	for range lines {
		b := lines[q.turn]()
		q.turn = (q.turn + 1) % len(lines)
		if len(b.files) > 0 {
			return b, true
		}
	}
	return batch{}, false
}

// cut takes as many files off the front of a line as go into one batch.
func cut(line *[]source.Member, confirm func(source.Member) bool) (files []source.Member) {
	var size units.Size
	taken := map[string]bool{} // A file that was out of sight for a moment is in line twice.
	for len(*line) > 0 && len(files) < maxBatchFiles {
		m := (*line)[0]
		if len(files) > 0 && size+units.Size(m.Size) > maxBatchBytes {
			break
		}
		*line = (*line)[1:]
		if !taken[m.Path] && confirm(m) {
			taken[m.Path] = true
			files = append(files, m)
			size += units.Size(m.Size)
		}
	}
	return files
}

func (q *queue) nextSuspect(now time.Time, confirm func(source.Member) bool) batch {
	for {
		i := slices.IndexFunc(q.suspects, func(b batch) bool { return !now.Before(b.retryAt) })
		if i < 0 {
			return batch{}
		}
		b := q.suspects[i]
		q.suspects = slices.Delete(q.suspects, i, i+1)
		b.files = slices.DeleteFunc(b.files, func(m source.Member) bool { return !confirm(m) })
		if len(b.files) > 0 {
			return b
		}
	}
}

// putBack queues a batch whose failure was not its files' fault.
func (q *queue) putBack(b batch) {
	if b.suspect {
		q.suspects = append(q.suspects, b)
		return
	}
	for _, m := range b.files {
		q.add(m, b.revised)
	}
}

// blame queues a batch that one of its files may have spoiled, and returns how
// long it will wait. Its halves go separately, until a bad file is by itself.
func (q *queue) blame(now time.Time, b batch) time.Duration {
	b.suspect = true
	if len(b.files) == 1 {
		wait := backoff(b.failures, maxRetry)
		b.failures++
		b.retryAt = now.Add(wait)
		q.suspects = append(q.suspects, b)
		return wait
	}

	for half := range slices.Chunk(b.files, (len(b.files)+1)/2) {
		b.files = half
		q.suspects = append(q.suspects, b)
	}
	return 0
}

// backoff returns the wait after a failure that follows so many others.
func backoff(earlier int, limit time.Duration) time.Duration {
	wait := firstRetry
	for ; earlier > 0 && wait < limit; earlier-- {
		wait *= 2
	}
	return min(wait, limit)
}
