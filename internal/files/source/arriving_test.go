package source

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"lukechampine.com/blake3"

	"github.com/rlncast/rlncast/internal/files/chunk"
	"github.com/rlncast/rlncast/internal/lab/sample"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/sys/must"
)

// storedCopy is a payload.Copy that fails beyond what it has reached, and once it is closed.
type storedCopy struct {
	content []byte
	reached atomic.Int64
	closed  atomic.Bool
}

func (c *storedCopy) ReadAt(b []byte, off int64) (int, error) {
	if c.closed.Load() || off+int64(len(b)) > c.reached.Load() {
		return 0, io.ErrUnexpectedEOF
	}
	return copy(b, c.content[off:]), nil
}

func (c *storedCopy) Close() error {
	c.closed.Store(true)
	return nil
}

// relay plays the store of an Arriving, within a synctest bubble.
type relay struct {
	*Arriving
	stored *storedCopy
	space  payload.Space
}

func newRelay(info payload.Info, content []byte) *relay {
	r := &relay{Arriving: NewArriving(info, nil), space: payload.SpaceOf(info.Size)}
	r.startOver(content)
	return r
}

func relayFile(content []byte) *relay {
	return newRelay(payload.Info{Kind: payload.File, Size: uint64(len(content)), Entries: 1}, content)
}

func (r *relay) startOver(content []byte) {
	r.stored = &storedCopy{content: content}
	r.Share(r.stored)
}

// reach lets n bytes arrive, and waits until the workers have nothing to do.
func (r *relay) reach(n int) {
	r.stored.reached.Store(int64(n))
	r.Reached(int64(n))
	synctest.Wait()
}

func endOf(content []byte) payload.End {
	return payload.End{Size: uint64(len(content)), Generations: 12345, Digest: blake3.Sum256(content)}
}

// ready returns the generations that have been made and not yet taken.
func (r *packedReader) ready() (generations [][]byte) {
	synctest.Wait()
	for b := r.Get(r.taken); b != nil; b = r.Get(r.taken) {
		generations = append(generations, bytes.Clone(b))
		r.Done(r.taken)
		r.taken++
		synctest.Wait()
	}
	return generations
}

func TestPlainGenerationIsReadyWithItsLastByte(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		content := sample.Bytes(1, 1000)
		a := relayFile(content)
		r := start(t, a.Input(), small)
		r.Hurry()
		r.Get(0)
		a.reach(399)
		if r.Get(0) != nil {
			t.Fatal("a generation came before its bytes")
		}
		a.reach(400)
		if len(r.woken) == 0 || !bytes.Equal(r.copy(0), content[:400]) {
			t.Error("no wake-up, or wrong bytes")
		}
		a.reach(1000)
		got := r.plainBytes(small, 1000)
		synctest.Wait()
		if _, ended := r.End(); ended || !bytes.Equal(got, content) {
			t.Error("it has hashed for itself, or has wrong bytes")
		}
		a.Finish(endOf(content))
		r.wantEnd(content, 3)
	})
}

func TestEndMayComeBeforeTheBytes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		content := sample.Bytes(1, 500_000)
		a := relayFile(content)
		a.Finish(endOf(content))
		startPacked(t, a.Input(), usual).wantEnd(content, payload.MaxGenerations)
		start(t, a.Input().Fork(), usual.Layout).wantEnd(content, 2)

		oneRound := usual
		oneRound.OneRound = true
		r := startPacked(t, a.Input().Fork(), oneRound)
		r.packer.Pack([]payload.Extent{a.space.Payload})
		a.reach(400_000)
		if _, ended := r.End(); ended {
			t.Error("a single round has ended before it could be counted")
		}
		a.reach(len(content))
		r.wantEnd(content, 2)
	})
}

func TestPackedFormFollowsTheArrival(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const zeros = 1 << 20
		content := slices.Concat(sample.Bytes(1, 400_000), make([]byte, zeros), mixed(300_000)[600_000:])
		a := relayFile(content)
		r := startPacked(t, a.Input(), usual)
		r.packer.Pack([]payload.Extent{a.space.Payload})
		a.reach(380_000)
		generations := r.ready()
		if len(generations) != 1 || len(generations[0]) != usual.Layout.Bytes() {
			t.Fatalf("%d generations are ready at once, want a full one", len(generations))
		}

		time.Sleep(flushAfterStall - 1)
		a.reach(390_000)
		time.Sleep(flushAfterStall - 1)
		if len(r.ready()) > 0 {
			t.Fatal("a short generation went out early")
		}
		time.Sleep(time.Nanosecond)
		generations = append(generations, r.ready()...)
		wantRecords(t, generations, content, payload.Extent{Length: 390_000})

		for n := 390_000; n < len(content); n += 99_999 {
			a.reach(n)
		}
		a.reach(len(content))
		wantRecords(t, append(generations, r.ready()...), content, a.space.Payload)
		// The piece at each end of the zeros also has data, and is compressed instead.
		if saved := r.packer.Saved(); saved.Zeros < zeros-2*99_999 {
			t.Errorf("saved %+v", saved)
		}
	})
}

func TestWaitingForBytesIsNotBlamedOnTheCompressor(t *testing.T) {
	a := relayFile(make([]byte, 3*closeBehind))
	defer a.Input().Close()
	p := newPacker(newRounds(usual, a.Input().Info().Size, a.Input().allowance(), nil), a.Input(), usual)
	p.wanted = []payload.Extent{a.space.Payload}
	a.Reached(closeBehind)
	keepingUp := p.Pace().Ahead
	a.Reached(closeBehind + 1)
	if !keepingUp || p.Pace().Ahead {
		t.Errorf("it is ahead: %v close behind, and %v with a backlog", keepingUp, p.Pace().Ahead)
	}
}

func TestRepairsGoOnWhileTheIndexWaitsAndAfterStartingOver(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const arrived = 10 << 20
		content := sample.Bytes(1, arrived+1)
		a := relayFile(content)
		startPacked(t, a.Input(), usual)
		r := startPacked(t, a.Input().Fork(), usual)
		a.reach(arrived)
		generations := r.round(payload.Extent{Length: arrived})
		r.packer.PrepareIndex()
		r.packer.Pack([]payload.Extent{a.space.Index})
		if len(r.ready()) > 0 || r.Get(0) != nil {
			t.Fatal("the index came early, or nothing was evicted")
		}
		if !bytes.Equal(r.copy(0), generations[0]) {
			t.Error("the repair differs")
		}

		old := a.stored
		a.startOver(content)
		r.Get(6)
		synctest.Wait()
		if r.Get(6) != nil || r.Err() != nil || !old.closed.Load() {
			t.Fatalf("the old copy is still in use, or there is an error: %v", r.Err())
		}
		a.reach(3 << 20)
		if !bytes.Equal(r.copy(6), generations[6]) {
			t.Error("the repair from the new copy differs")
		}
		a.reach(len(content))
		if len(r.ready()) == 0 {
			t.Error("the index did not come")
		}
	})
}

func TestMissingGenerationsDoNotKeepOutARepair(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a := relayFile(make([]byte, 200*usual.Layout.Bytes()))
		r := start(t, a.Input(), usual.Layout)
		a.reach(50 * usual.Layout.Bytes())
		for g := range uint32(100) {
			r.Get(100 + g)
		}
		r.get(40)
	})
}

func sampledUpTo(t *testing.T, space payload.Space, generations [][]byte) (end int64) {
	t.Helper()
	raw, _ := unpack(space.Sample, generations...)
	for c := range must.Get(chunk.ParseIndex(raw, space.Payload.Length)).Chunks() {
		end = c.End()
	}
	return end
}

func TestSampleWaitsOnlyIfTheRestIsExpectedSoon(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const part = 300_000
		a := relayFile(sample.Bytes(1, 1<<20))
		if end := sampledUpTo(t, a.space, startPacked(t, a.Input(), usual).round(a.space.Sample)); end != 0 {
			t.Errorf("a sample of nothing reaches %d", end)
		}

		// The index in the same round does not hold the sample back, even while bytes keep coming.
		a.reach(part)
		r := startPacked(t, a.Input().Fork(), usual)
		r.packer.Pack([]payload.Extent{payload.Between(a.space.Sample.Offset, a.space.Index.End())})
		synctest.Wait()
		for i := range 4 {
			time.Sleep(flushAfterStall / 2)
			a.reach(part + 1 + i)
		}
		if end := sampledUpTo(t, a.space, r.ready()); end == 0 || end > part {
			t.Errorf("a sample of a part reaches %d", end)
		}

		a.ExpectSoon()
		r = startPacked(t, a.Input().Fork(), usual)
		r.packer.Pack([]payload.Extent{a.space.Sample})
		time.Sleep(time.Minute)
		a.reach(1 << 20)
		if end := sampledUpTo(t, a.space, r.ready()); end < 900_000 {
			t.Errorf("a sample that should have waited reaches %d", end)
		}
	})
}

func TestArrivingTreeHasTheIndexOfItsOrigin(t *testing.T) {
	origin := sparseTree(t)
	info := origin.Info()
	space := payload.SpaceOf(info.Size)
	all, _ := unpack(space.All(), startPacked(t, origin, usual).round(space.All())...)
	content := all[:info.Size]

	synctest.Test(t, func(t *testing.T) {
		a := newRelay(info, content)
		r := startPacked(t, a.Input(), usual)
		r.packer.PrepareIndex()
		for _, n := range []int{3, int(info.Manifest) + 1, 100_000, len(content)} {
			a.reach(n)
		}
		if got, _ := unpack(space.Index, r.round(space.Index)...); !bytes.Equal(got, all[space.Index.Offset:]) {
			t.Error("the index differs")
		}

		longer := info
		longer.Size++
		impossible := info
		impossible.Manifest = info.Size + 1
		for name, bad := range map[string]*relay{
			"damaged":    newRelay(info, sample.Bytes(1, len(content))),
			"longer":     newRelay(longer, all[:longer.Size]),
			"impossible": newRelay(impossible, content),
		} {
			r := startPacked(t, bad.Input(), usual)
			r.packer.PrepareIndex()
			bad.reach(len(bad.stored.content))
			if r.Err() == nil {
				t.Errorf("%s: no error", name)
			}
		}
	})
}

func TestFailureShowsInEverySource(t *testing.T) {
	lost := errors.New("the sender is gone")
	for _, info := range []payload.Info{{Kind: payload.File, Size: 1}, {Kind: payload.Stream}} {
		synctest.Test(t, func(t *testing.T) {
			a := NewArriving(info, nil)
			readers := []*reader{start(t, a.Input(), small), start(t, a.Input().Fork(), small)}
			synctest.Wait()
			a.Fail(lost)
			a.Fail(io.EOF)
			for _, r := range readers {
				<-r.woken
			}
			for _, r := range append(readers, start(t, a.Input().Fork(), small)) {
				if !errors.Is(r.Err(), lost) {
					t.Errorf("%v: got %v", info.Kind, r.Err())
				}
			}
		})
	}
}

func TestWrongSizeFromUpstreamFails(t *testing.T) {
	for _, info := range []payload.Info{{Kind: payload.File, Size: 10}, {Kind: payload.Stream}} {
		synctest.Test(t, func(t *testing.T) {
			a := NewArriving(info, nil)
			r := start(t, a.Input(), small)
			a.Pass(make([]byte, 10), nil)
			synctest.Wait()
			a.Finish(payload.End{Size: 9})
			r.await(func() bool { return r.Err() != nil })
		})
	}
}

func TestCloseClosesEveryCopy(t *testing.T) {
	a := relayFile([]byte{1})
	first := a.stored
	must.Do(a.Input().Close())
	a.startOver([]byte{1})
	a.Reached(1)
	if !first.closed.Load() || !a.stored.closed.Load() {
		t.Error("a copy was left open")
	}
}
