//go:build !purego

package digest

import (
	"sync"
	"sync/atomic"

	"github.com/klauspost/cpuid/v2"
	"lukechampine.com/blake3"
	"lukechampine.com/blake3/guts"

	"github.com/rlncast/rlncast/internal/proto/payload"
)

const (
	// groupSize is the input of one call of a kernel: a chunk for each lane.
	groupSize = lanes * guts.ChunkSize

	// groupsPerWorker is the least work that repays the waking of a processor. It takes about 20 µs.
	groupsPerWorker = 8
	// maxSharedGroups bounds the results that wait to be merged, to 256 KiB.
	maxSharedGroups = 256
)

func fastestMethod(helpers int) method {
	if cpuid.CPU.Supports(cpuid.AVX512F) {
		return &wide{helpers: helpers}
	}
	return newLibrary(helpers)
}

// wide is the method for AVX-512. It is faster than package blake3 because it
// compresses 32 nodes at once, parents too, and adds no message words for zeros.
type wide struct {
	tree tree

	partial [groupSize]byte // It holds the start of the next group.
	filled  int             // This many bytes of partial are input.

	helpers int   // So many goroutines may hash beside the caller's.
	shared  []row // It is kept so that sharing work allocates little.
}

func (w *wide) add(b []byte) {
	if w.filled > 0 {
		n := copy(w.partial[w.filled:], b)
		w.extendPartial(n)
		b = b[n:]
	}
	whole := len(b) / groupSize
	w.addGroups(b, int64(whole))
	w.extendPartial(copy(w.partial[w.filled:], b[whole*groupSize:]))
}

func (w *wide) addZeros(n int64) {
	if w.filled > 0 {
		step := min(n, int64(groupSize-w.filled))
		w.zeroPartial(int(step))
		n -= step
	}
	w.addGroups(nil, n/groupSize)
	w.zeroPartial(int(n % groupSize))
}

func (w *wide) zeroPartial(n int) {
	clear(w.partial[w.filled:][:n])
	w.extendPartial(n)
}

// extendPartial takes n more bytes of partial as input, and hashes it once it is full.
func (w *wide) extendPartial(n int) {
	w.filled += n
	if w.filled == groupSize {
		w.addGroups(w.partial[:], 1)
		w.filled = 0
	}
}

// addGroups hashes the first groups of input. Here and below, a nil input stands for zeros.
func (w *wide) addGroups(input []byte, groups int64) {
	first := w.tree.groups
	for done := int64(0); done < groups; {
		count := int(min(groups-done, maxSharedGroups))
		workers := min(w.helpers+1, count/groupsPerWorker)
		if workers > 1 {
			w.shareGroups(input, first, count, workers)
			done += int64(count)
			continue
		}
		var chunks row
		hashGroup(&chunks, input, first, w.tree.groups)
		w.tree.push(&chunks)
		done++
	}
}

// shareGroups hashes the next groups on several goroutines. Each takes one
// group at a time, so that one that starts late holds nobody up.
func (w *wide) shareGroups(input []byte, first uint64, count, workers int) {
	if len(w.shared) < count {
		w.shared = make([]row, count)
	}
	var taken atomic.Int64
	work := func() {
		for i := taken.Add(1) - 1; i < int64(count); i = taken.Add(1) - 1 {
			hashGroup(&w.shared[i], input, first, w.tree.groups+uint64(i))
		}
	}
	var helpers sync.WaitGroup
	for range workers - 1 {
		helpers.Go(work)
	}
	work()
	helpers.Wait()

	for i := range count {
		w.tree.push(&w.shared[i])
	}
}

// hashGroup hashes the chunks of the payload's group with that number. The input starts with the group first.
func hashGroup(out *row, input []byte, first, number uint64) {
	if input == nil {
		hashZeroChunks(out, number*lanes)
		return
	}
	hashChunks(out, (*[groupSize]byte)(input[(number-first)*groupSize:]), number*lanes)
}

func (w *wide) sum() payload.Digest {
	if w.tree.groups == 0 {
		return blake3.Sum256(w.partial[:w.filled])
	}
	return w.tree.root(w.partial[:w.filled])
}

func (w *wide) reset() {
	w.tree.groups = 0
	w.filled = 0
}
