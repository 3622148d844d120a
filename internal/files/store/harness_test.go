package store

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"
	"unicode"

	"go.uber.org/goleak"

	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/sys/must"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// patience is how long a test waits for a sink before it gives up.
const patience = 30 * time.Second

var (
	small  = payload.Layout{K: 4, PacketSize: 100}
	moment = time.Date(2020, 2, 3, 4, 5, 6, 700, time.UTC)
)

// alarm takes the calls of a wake function. A test waits on it alone, and so fails if a call is missed.
type alarm chan struct{}

func (a alarm) ring() {
	select {
	case a <- struct{}{}:
	default:
	}
}

func (a alarm) await(t testing.TB, done func() bool) {
	t.Helper()
	for timeout := time.After(patience); !done(); {
		select {
		case <-a:
		case <-timeout:
			t.Fatal("no wake-up")
		}
	}
}

// run drives one sink.
type run struct {
	Sink
	t          testing.TB
	offer      offer
	woken      alarm
	puts       int          // This many generations have been put.
	unreleased atomic.Int64 // The sink has yet to release this many.
}

// generation wipes its bytes when it is released, so that a later use of them fails the digest.
type generation struct {
	data []byte
	run  *run
}

func (g generation) Decode() []byte { return g.data }

func (g generation) Release() {
	clear(g.data)
	g.run.unreleased.Add(-1)
}

func open(t testing.TB, cfg Config) *Store {
	s := must.Get(Open(cfg))
	t.Cleanup(func() { must.Do(s.Close()) })
	return s
}

func begin(t testing.TB, s *Store, o offer) *run {
	r := &run{t: t, offer: o, woken: make(alarm, 1)}
	r.Sink = s.Begin(o.Request, r.woken.ring)
	return r
}

// await waits for done, or for the sink to end. Like a sender, it gives the End when asked.
func (r *run) await(done func(payload.Progress) bool) (p payload.Progress) {
	r.t.Helper()
	r.woken.await(r.t, func() bool {
		p = r.Progress()
		if p.WantsEnd {
			r.Finish(r.offer.end)
		}
		ended := p.Phase > payload.Receiving
		return ended || done(p)
	})
	return p
}

// ready waits until the sink takes generations, or has ended.
func (r *run) ready() payload.Progress {
	return r.await(func(p payload.Progress) bool { return p.Phase == payload.Receiving })
}

// put hands over those of gens that the sink does not hold, as its Limit allows.
func (r *run) put(gens ...uint32) {
	r.t.Helper()
	r.ready()
	gens = slices.DeleteFunc(slices.Clone(gens), func(g uint32) bool {
		return slices.ContainsFunc(r.Held(), func(h payload.Range) bool { return h.From <= g && g < h.To })
	})
	r.await(func(p payload.Progress) bool {
		gens = slices.DeleteFunc(gens, func(g uint32) bool {
			if g >= p.Limit {
				return false
			}
			r.vouch(g)
			r.puts++
			r.unreleased.Add(1)
			r.Put(g, generation{data: bytes.Clone(r.offer.gens[g]), run: r})
			return true
		})
		return len(gens) == 0
	})
}

// awaitStored waits until the sink has released all that was put.
func (r *run) awaitStored() {
	for deadline := time.Now().Add(patience); r.unreleased.Load() > 0; time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			r.t.Fatal("generations are still with the sink")
		}
	}
}

// close closes the sink, and checks that it has released every generation.
func (r *run) close() {
	r.t.Helper()
	must.Do(r.Close())
	if n := r.unreleased.Load(); n != 0 {
		r.t.Errorf("%d generations were not released exactly once", n)
	}
}

// finish sends all that is missing, in a random order.
func (r *run) finish() payload.Progress {
	r.t.Helper()
	r.put(shuffled(len(r.offer.gens))...)
	return r.conclude()
}

// conclude gives the End, waits for the result, and closes the sink.
func (r *run) conclude() payload.Progress {
	r.t.Helper()
	r.Finish(r.offer.end)
	p := r.await(func(payload.Progress) bool { return false })
	r.close()
	return p
}

func shuffled(n int) (gens []uint32) {
	for _, g := range rand.New(rand.NewPCG(1, 2)).Perm(n) {
		gens = append(gens, uint32(g))
	}
	return gens
}

// between returns the generations from one up to, but not including, another.
func between(from, to int) (gens []uint32) {
	for g := from; g < to; g++ {
		gens = append(gens, uint32(g))
	}
	return gens
}

// interrupt leaves gens behind as resume state.
func interrupt(t testing.TB, s *Store, o offer, gens ...uint32) {
	t.Helper()
	r := begin(t, s, o)
	r.put(gens...)
	r.close()
}

// deliver runs a transfer that must succeed.
func deliver(t testing.TB, s *Store, o offer) *run {
	t.Helper()
	r := begin(t, s, o)
	if p := r.finish(); p.Phase != payload.Verified {
		t.Fatalf("phase %d: %v", p.Phase, p.Err)
	}
	return r
}

// refuse runs a transfer that must fail, with an error of some kind that has some words.
func refuse(t testing.TB, s *Store, o offer, words string, want kind) *run {
	t.Helper()
	r := begin(t, s, o)
	p := r.finish()
	if p.Phase != payload.Failed || !strings.Contains(p.Err.Error(), words) {
		t.Fatalf("phase %d with %v, want a failure with %q", p.Phase, p.Err, words)
	}
	if strings.ContainsFunc(p.Err.Error(), unicode.IsControl) {
		t.Errorf("control character in %q", p.Err)
	}
	wantKind(t, p.Err, want)
	return r
}
