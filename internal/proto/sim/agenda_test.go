package sim

import (
	"cmp"
	"container/heap"
	"time"
)

// event is something that happens at a moment of virtual time.
type event struct {
	at     time.Duration
	serial int // It orders the events of one moment.
	do     func()
}

// agenda is a heap of events, with the earliest first.
type agenda []event

func (a agenda) Len() int      { return len(a) }
func (a agenda) Swap(i, j int) { a[i], a[j] = a[j], a[i] }
func (a *agenda) Push(e any)   { *a = append(*a, e.(event)) }

func (a agenda) Less(i, j int) bool {
	return cmp.Or(cmp.Compare(a[i].at, a[j].at), cmp.Compare(a[i].serial, a[j].serial)) < 0
}

func (a *agenda) Pop() any {
	last := len(*a) - 1
	e := (*a)[last]
	(*a)[last] = event{}
	*a = (*a)[:last]
	return e
}

// timeline is the virtual time, and what is still to happen in it.
type timeline struct {
	now    time.Duration
	agenda agenda
	serial int
}

// play does what is to happen, and reports whether that came to an end within the limit.
func (tl *timeline) play(limit time.Duration) bool {
	for steps := 0; len(tl.agenda) > 0; steps++ {
		e := heap.Pop(&tl.agenda).(event)
		tl.now = e.at
		if steps > stepLimit || tl.now > limit {
			return false
		}
		e.do()
	}
	return true
}

func (tl *timeline) time() time.Time { return epoch.Add(tl.now) }

// at schedules an event, for the present moment if its time has passed.
func (tl *timeline) at(at time.Duration, do func()) {
	tl.serial++
	heap.Push(&tl.agenda, event{at: max(at, tl.now), serial: tl.serial, do: do})
}

// alarm is a state machine's next wake-up.
type alarm struct {
	at  time.Duration
	set bool
}

// wake sets an alarm, unless it is set for an earlier time already.
func (tl *timeline) wake(a *alarm, when time.Time, do func()) {
	at := max(when.Sub(epoch), tl.now+time.Microsecond)
	if a.set && a.at <= at {
		return
	}

	*a = alarm{at: at, set: true}
	tl.at(at, func() {
		if a.set && a.at == at {
			a.set = false
			do()
		}
	})
}
