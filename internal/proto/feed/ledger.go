package feed

import (
	"cmp"
	"slices"
)

// maxRuns bounds each of a ledger's lists. The oldest runs give way.
const maxRuns = 1024

// Run is the files of a feed that have the numbers from First to below End.
type Run struct {
	First uint64 `json:"first"`
	End   uint64 `json:"end"`
}

// gap is a run of files that have not arrived, and whose names have not been told.
type gap struct {
	Run
	counted bool // They are known to have been missed.
}

// ledger says which files of one feed have arrived.
type ledger struct {
	accounted uint64 // Each file below this number has arrived, or has been in a gap.
	had       []Run  // These batches have arrived, and are not all below accounted. They are in order.
	unnamed   []gap  // They are in order.
}

// add notes a batch that has arrived. It replaces one with the same first
// number, whose transfer must then have failed at the sender.
func (l *ledger) add(first, files uint64) {
	run := Run{First: first, End: first + files}
	if run.End <= l.accounted {
		return
	}
	i, found := slices.BinarySearchFunc(l.had, run, func(a, b Run) int { return cmp.Compare(a.First, b.First) })
	if found {
		l.had[i] = run
		return
	}
	l.had = slices.Insert(l.had, i, run)
	if len(l.had) > maxRuns {
		// No heartbeat has come for very long. The two oldest become one, so that neither is taken for missed.
		l.had[1].First = l.had[0].First
		l.had = slices.Delete(l.had, 0, 1)
	}
}

// settle accounts for the files below a number, and returns how many of those have not arrived.
func (l *ledger) settle(below uint64, counted bool) (absent uint64) {
	gapUntil := func(end uint64) {
		if end > l.accounted {
			absent += end - l.accounted
			l.addGap(gap{Run: Run{First: l.accounted, End: end}, counted: counted})
			l.accounted = end
		}
	}

	for _, run := range l.had {
		gapUntil(min(run.First, below))
		l.accounted = max(l.accounted, min(run.End, below))
	}
	gapUntil(below)
	l.had = slices.DeleteFunc(l.had, func(run Run) bool { return run.End <= l.accounted })
	return absent
}

func (l *ledger) addGap(g gap) {
	l.unnamed = append(l.unnamed, g)
	l.dropOldestGaps()
}

func (l *ledger) dropOldestGaps() {
	l.unnamed = slices.Delete(l.unnamed, 0, max(len(l.unnamed)-maxRuns, 0))
}

// takeUnnamed takes a file out of the gaps. It reports whether it was in one, and whether that one was counted.
func (l *ledger) takeUnnamed(number uint64) (found, counted bool) {
	i := slices.IndexFunc(l.unnamed, func(g gap) bool { return g.First <= number && number < g.End })
	if i < 0 {
		return false, false
	}

	g := l.unnamed[i]
	before := gap{Run: Run{First: g.First, End: number}, counted: g.counted}
	after := gap{Run: Run{First: number + 1, End: g.End}, counted: g.counted}
	rest := slices.DeleteFunc([]gap{before, after}, func(part gap) bool { return part.First == part.End })
	l.unnamed = slices.Replace(l.unnamed, i, i+1, rest...)
	l.dropOldestGaps()
	return true, g.counted
}
