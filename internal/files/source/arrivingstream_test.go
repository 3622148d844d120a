package source

import (
	"bytes"
	"encoding/binary"
	"io"
	"testing"
	"testing/synctest"
	"time"

	"github.com/rlncast/rlncast/internal/lab/sample"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/sys/must"
)

func relayStream() *Arriving { return NewArriving(payload.Info{Kind: payload.Stream}, nil) }

// passing calls Pass in the background, and returns a function that reports whether it still waits.
func passing(a *Arriving, b []byte, stop <-chan struct{}) (waits func() bool) {
	returned := make(chan struct{}, 1)
	go func() {
		a.Pass(b, stop)
		returned <- struct{}{}
	}()
	return func() bool {
		synctest.Wait()
		return len(returned) == 0
	}
}

func TestKeptCutsGiveTheGenerationsOfUpstream(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a := relayStream()
		a.KeepCuts()
		r := start(t, a.Input(), small)
		full := small.Bytes() - payload.CountSize
		var content []byte
		for g, n := range []int{7, full, full, 2, full - 1} {
			b := sample.Bytes(1, n)
			content = append(content, b...)
			a.Pass(b[:1], nil)
			time.Sleep(time.Hour)
			a.Pass(b[1:], nil)
			a.Cut(nil)

			want := make([]byte, (payload.CountSize+n+99)/100*100)
			binary.BigEndian.PutUint32(want, uint32(n))
			copy(want[payload.CountSize:], b)
			if !bytes.Equal(r.copy(uint32(g)), want) {
				t.Errorf("generation %d differs", g)
			}
		}
		a.Finish(endOf(content))
		r.wantEnd(content, 5)
	})
}

func TestWithoutKeptCutsAPauseEndsAGeneration(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a := relayStream()
		r := start(t, a.Input(), small)
		a.Pass([]byte("a"), nil)
		a.Cut(nil)
		a.Pass([]byte("b"), nil)
		if got := r.copy(0); !bytes.HasPrefix(got, []byte("\x00\x00\x00\x02ab")) {
			t.Errorf("got %q", got)
		}
	})
}

func TestArrivingStreamWaitsForPackAndEndsWithItsSize(t *testing.T) {
	for _, content := range [][]byte{nil, mixed(400_000)} {
		synctest.Test(t, func(t *testing.T) {
			a := relayStream()
			a.KeepCuts()
			a.Finish(endOf(content))
			r := startPacked(t, a.Input(), usual)
			if waits := passing(a, content, nil); waits() != (content != nil) {
				t.Error("Pass did not wait for Pack")
			}
			generations := r.round()
			if got, _ := unpack(payload.Extent{Length: int64(len(content))}, generations...); !bytes.Equal(got, content) {
				t.Error("wrong bytes")
			}
			r.wantEnd(content, uint32(len(generations)))
		})
	}
}

func TestPassWaitsForRoom(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a := relayStream()
		r := start(t, a.Input(), small)
		waits := passing(a, make([]byte, 4<<20), nil)
		if !waits() {
			t.Error("it did not wait")
		}
		r.Forget(payload.MaxStreamGenerations)
		if waits() {
			t.Error("it still waits")
		}
	})
}

func TestPassStopsWaitingAndThenDiscards(t *testing.T) {
	for name, release := range map[string]func(*Arriving, chan struct{}){
		"stop":  func(_ *Arriving, stop chan struct{}) { close(stop) },
		"close": func(a *Arriving, _ chan struct{}) { must.Do(a.Input().Close()) },
		"fail":  func(a *Arriving, _ chan struct{}) { a.Fail(io.ErrUnexpectedEOF) },
	} {
		for _, started := range []bool{false, true} {
			synctest.Test(t, func(t *testing.T) {
				a := relayStream()
				defer a.Input().Close()
				if started {
					start(t, a.Input(), small)
				}
				stop := make(chan struct{})
				waits := passing(a, make([]byte, 4<<20), stop)
				before := waits()
				release(a, stop)
				if !before || waits() || passing(a, make([]byte, 4<<20), nil)() {
					t.Errorf("%s, started %v: it did not wait, or still does", name, started)
				}
			})
		}
	}
}
